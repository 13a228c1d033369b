#pragma once

#include "libdgram/conn/feature.h"

INTERNAL_EXTERN const struct feature rendezvous_feature;
