/* Allocates, indexes and frees the turns of the lock table. Nothing here records or replies. */
#pragma once

#include "services/locks/locks.h"

struct lock *turn_find_lock(const struct locks *locks, const char *name);

/* Returns a new reference, or NULL for lack of memory. */
struct account *turn_get_account(struct locks *locks, const struct asker *asker);

/* Returns the lowest free slot, or LOCKS_TURNS_MAX if there is none. */
uint32_t turn_find_slot(struct locks *locks);

/* Adds a turn at the end of its lock's queue, or returns NULL for lack of memory. */
struct turn *turn_new(struct locks *locks, uint32_t slot, const struct turn_state *state);

/* Returns the turn's lock, or NULL if this was the last turn and the lock is freed too. */
struct lock *turn_free(struct locks *locks, struct turn *turn);

void turn_set_deadline(struct locks *locks, struct turn *turn, uint64_t deadline);
void turn_set_held(struct turn *turn);
