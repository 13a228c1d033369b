/* A fabricated directory: a fixed list of names for any objects. */
#pragma once

#include "libdgram-cap/core/call.h"

/* The method Mkfb. */
INTERNAL int fabricated_make(dgram_cap *maker, const struct call *call);
