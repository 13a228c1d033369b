/* The methods of real objects that change files. None of them can make anything set-id. */
#pragma once

#include "libdgram-cap/files/real.h"

/* Returns 0 if `real` may be changed, or -errno. Also checks the name `leaf` unless it is NULL. */
INTERNAL int real_check_change(const struct real *real, const char *leaf);

INTERNAL int real_chmod(dgram_cap *self, const struct call *call);
INTERNAL int real_create(dgram_cap *self, const struct call *call);
INTERNAL int real_mkdir(dgram_cap *self, const struct call *call);
INTERNAL int real_move(dgram_cap *self, const struct call *call);
INTERNAL int real_remove(dgram_cap *self, const struct call *call);
INTERNAL int real_symlink(dgram_cap *self, const struct call *call);
INTERNAL int real_utimes(dgram_cap *self, const struct call *call);
