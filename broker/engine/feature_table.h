#pragma once

#include "broker/core/feature.h"

/* It ends with NULL. */
extern const struct feature *const features[];

#define features_for_each(feature) \
	for (const struct feature *const *next = features, *feature; (feature = *next); next++)
