/* The memory and descriptors of a loop. All that a remote end can make it hold is charged here. */
#pragma once

#include "libdgram-cap/core/loop.h"

/* Returns 0, -ENOMEM or -EMFILE. */
INTERNAL int budget_charge(dgram_cap_loop *loop, struct charge charge);
INTERNAL void budget_refund(dgram_cap_loop *loop, struct charge charge);
