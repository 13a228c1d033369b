#pragma once

#include "libdgram/conn/feature.h"

INTERNAL_EXTERN const struct feature topics_feature;
