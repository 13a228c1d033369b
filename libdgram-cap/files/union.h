/*
 * The union of two directories. An entry of the first hides one of the second, unless both are
 * directories, which are joined in turn. Every other request goes to the first.
 */
#pragma once

#include "libdgram-cap/core/call.h"

#define UNION_MEMBERS_MAX 16 /* in one union, counting those of the unions in it */

/* The method Mkud. */
INTERNAL int union_make(dgram_cap *maker, const struct call *call);

/* The directory that takes the changes to a union. Returns `object` itself if it is no union. */
INTERNAL dgram_cap *union_front(dgram_cap *object);
