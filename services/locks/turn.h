/* The bookkeeping under the lock table: making, finding and freeing claims. It tells nobody. */
#pragma once

#include "services/locks/locks.h"

/* A user that has claims. */
struct account {
	struct table_entry entry;
	uint32_t claims;
	uint32_t waits;
};

struct lock *lock_find(const struct locks *locks, const char *name);
struct account *account_find(const struct locks *locks, uint32_t uid);

/* The lowest, which is LOCKS_CLAIMS_MAX if there is none. */
uint32_t slot_find_free(struct locks *locks);

/* Adds a claim at the end of its lock's queue, or returns NULL for lack of memory. */
struct claim *claim_new(struct locks *locks, uint32_t slot, const struct turn *turn);

/* Returns its lock, or NULL if that has gone with it. */
struct lock *claim_free(struct locks *locks, struct claim *claim);

void claim_set_deadline(struct locks *locks, struct claim *claim, uint64_t deadline);
void claim_set_held(struct claim *claim);
