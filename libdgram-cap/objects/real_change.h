/* The methods of real objects that change files. None of them can make anything set-id. */
#pragma once

#include "libdgram-cap/objects/real.h"

/* Whether it may be changed, or its entry `leaf` unless that is NULL. */
INTERNAL int real_check_change(const struct real *real, const char *leaf);

INTERNAL int real_chmod(dgram_cap *self, const struct call *call);
INTERNAL int real_create(dgram_cap *self, const struct call *call);
INTERNAL int real_mkdir(dgram_cap *self, const struct call *call);
INTERNAL int real_move(dgram_cap *self, const struct call *call);
INTERNAL int real_remove(dgram_cap *self, const struct call *call);
INTERNAL int real_symlink(dgram_cap *self, const struct call *call);
INTERNAL int real_utimes(dgram_cap *self, const struct call *call);
