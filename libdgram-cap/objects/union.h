/* Directories that are made of other objects. */
#pragma once

#include "libdgram-cap/core/call.h"

#define UNION_MEMBERS_MAX 16 /* in one union, counting those of the unions in it */

/* Mkud and Mkfb. */
INTERNAL int union_make(dgram_cap *maker, const struct call *call);
INTERNAL int fabricated_make(dgram_cap *maker, const struct call *call);

/* The directory that takes the changes to a union. Any other object is its own. */
INTERNAL dgram_cap *union_front(dgram_cap *object);
