/* An fs_op: the system calls that take paths, over a root directory object. */
#pragma once

#include "libdgram-cap/files/stack.h"

struct fs_op {
	dgram_cap object;
	struct stack *root;
	struct stack *cwd; /* NULL while it is unset */
};

/* The new fs_op has no working directory. Returns NULL and errno if it fails. */
INTERNAL dgram_cap *fs_op_new(dgram_cap *root);
