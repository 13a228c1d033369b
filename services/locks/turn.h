/* Allocates, indexes and frees the turns of the lock table. Nothing here records or replies. */
#pragma once

#include "services/locks/locks.h"

/* A user that has turns. */
struct account {
	struct table_entry entry;
	uint32_t turns;
	uint32_t waits;
};

struct lock *turn_find_lock(const struct locks *locks, const char *name);
struct account *turn_find_account(const struct locks *locks, uint32_t uid);

/* Returns the lowest free slot, or LOCKS_TURNS_MAX if there is none. */
uint32_t turn_find_slot(struct locks *locks);

/* Adds a turn at the end of its lock's queue, or returns NULL for lack of memory. */
struct turn *turn_new(struct locks *locks, uint32_t slot, const struct turn_state *state);

/* Returns the turn's lock, or NULL if this was the last turn and the lock is freed too. */
struct lock *turn_free(struct locks *locks, struct turn *turn);

void turn_set_deadline(struct locks *locks, struct turn *turn, uint64_t deadline);
void turn_set_held(struct turn *turn);
