/*
 * The state file on disk. A store that is not open accepts every change and keeps none.
 *
 * Records are written but not synced: the page cache outlives the service, and no holder outlives
 * the machine. Only the token ceiling is synced, once in STORE_TOKEN_STEP grants.
 */
#pragma once

#include <limits.h>

#include "services/locks/state_format.h"

#define STORE_TOKEN_STEP 1048576
#define STORE_GROWTH 32 /* slots added at a time */

struct store {
	char path[PATH_MAX];
	int fd;
	int lock_file; /* PATH.lock, which keeps a second service out */
	struct state_header header;
};

#define STORE_CLOSED ((struct store){ .fd = -1, .lock_file = -1 })

/*
 * Each returns 0 or -errno. store_open() creates the file if there is none, and fills the table
 * from it. Besides the errors of state_format_load(), it returns -EBUSY for a file that is in use,
 * and -EPERM for another user's file.
 */
int store_open(struct store *store, struct locks *locks);
int store_reserve(struct store *store, uint32_t slot, uint64_t token);
int store_record(struct store *store, uint32_t slot, const struct turn_state *state,
                 uint64_t token);

/* Writes the file again if somebody has removed it, and then returns 1. */
int store_restore(struct store *store);

/* Removes only the files that are still ours. */
void store_remove(const struct store *store);
void store_close(struct store *store);
