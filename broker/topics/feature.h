#pragma once

#include "broker/core/feature.h"

extern const struct feature topics_feature;
