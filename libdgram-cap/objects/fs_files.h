/* The methods of an fs_op that act on the object at the end of a path. */
#pragma once

#include "libdgram-cap/core/call.h"

INTERNAL int fs_access(dgram_cap *self, const struct call *call);
INTERNAL int fs_chmod(dgram_cap *self, const struct call *call);
INTERNAL int fs_connect(dgram_cap *self, const struct call *call);
INTERNAL int fs_list(dgram_cap *self, const struct call *call);
INTERNAL int fs_open(dgram_cap *self, const struct call *call);
INTERNAL int fs_readlink(dgram_cap *self, const struct call *call);
INTERNAL int fs_stat(dgram_cap *self, const struct call *call);
INTERNAL int fs_utimes(dgram_cap *self, const struct call *call);
