/* The methods of an fs_op that ask a directory to add or remove a name. */
#pragma once

#include "libdgram-cap/core/call.h"

INTERNAL int fs_bind(dgram_cap *self, const struct call *call);
INTERNAL int fs_link(dgram_cap *self, const struct call *call);
INTERNAL int fs_mkdir(dgram_cap *self, const struct call *call);
INTERNAL int fs_rename(dgram_cap *self, const struct call *call);
INTERNAL int fs_rmdir(dgram_cap *self, const struct call *call);
INTERNAL int fs_symlink(dgram_cap *self, const struct call *call);
INTERNAL int fs_unlink(dgram_cap *self, const struct call *call);
