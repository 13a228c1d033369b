#pragma once

#include "libdgram/conn/feature.h"

/* It ends with NULL. */
INTERNAL const struct feature *const *feature_table(void);
