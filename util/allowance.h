/*
 * A quota is a user's, but on many machines every program runs as root. So one process that uses up
 * the quota must not stop the others. They borrow from a pool, which comes on top of the quota.
 *
 * A process may borrow while other processes hold more than half of the quota, so the process that
 * used it up gets nothing. Each borrower gets a fixed part of what the others have left in the
 * pool, so a crowd of borrowers makes the allowances smaller long before it ends them.
 */
#pragma once

#include <stdint.h>

#include "util/invariant.h"
#include "util/macros.h"

#define ALLOWANCE_POOL_FRACTION 8 /* of the quota */
#define ALLOWANCE_FRACTION 32     /* of what is left in the pool */

/* What a user, or one of its processes, has of one quota. `borrowed` is a part of `used`. */
struct quota_use {
	uint32_t used, borrowed;
};

/* One process's position in one quota. */
struct allowance {
	struct quota_use *user, *process;
	uint32_t limit; /* the quota */
	uint32_t least; /* the smallest allowance that is of any use; 0 means 1 */
};

/* A limit can be lowered below what is in use. */
static inline uint32_t left_of(uint32_t limit, uint32_t used)
{
	return limit > used ? limit - used : 0;
}

static inline uint32_t allowance_pool(struct allowance allowance)
{
	return allowance.limit / ALLOWANCE_POOL_FRACTION;
}

/* How much more the process may borrow. */
static inline uint32_t allowance_left(struct allowance allowance)
{
	const struct quota_use *user = allowance.user, *process = allowance.process;

	/* Some charges cannot be refused, so the second test keeps their sum within bounds. */
	if (user->used - process->used <= allowance.limit / 2 || user->used / 2 >= allowance.limit)
		return 0;

	uint32_t pool_left = left_of(allowance_pool(allowance), user->borrowed);
	uint32_t most =
		MAX((pool_left + process->borrowed) / ALLOWANCE_FRACTION, MAX(allowance.least, 1));

	return MIN(pool_left, left_of(most, process->borrowed));
}

/* How much more the process may take, from the quota and the pool together. */
static inline uint32_t allowance_room(struct allowance allowance)
{
	return left_of(allowance.limit, allowance.user->used) + allowance_left(allowance);
}

static inline void allowance_charge(struct allowance allowance, uint32_t amount)
{
	uint32_t over = left_of(amount, left_of(allowance.limit, allowance.user->used));
	uint32_t borrowed = over > 0 ? MIN(over, allowance_left(allowance)) : 0;

	allowance.user->used += amount;
	allowance.user->borrowed += borrowed;
	allowance.process->used += amount;
	allowance.process->borrowed += borrowed;
}

/* What was borrowed goes back first. */
static inline void allowance_refund(struct quota_use *user, struct quota_use *process,
                                    uint32_t amount)
{
	uint32_t borrowed = MIN(amount, process->borrowed);

	invariant(process->used >= amount);
	user->used -= amount;
	user->borrowed -= borrowed;
	process->used -= amount;
	process->borrowed -= borrowed;
}
