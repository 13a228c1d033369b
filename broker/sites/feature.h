#pragma once

#include "broker/core/feature.h"

extern const struct feature sites_feature;
