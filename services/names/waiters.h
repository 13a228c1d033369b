/*
 * Requests that wait for a name to exist.
 *
 * Each is in a list of those that end together: its connection's, or `far` for all from other
 * sites. The end of a connection there cannot be seen, so they have to ask again now and then.
 */
#pragma once

#include "protocol/services/names.h"
#include "services/names/owners.h"
#include "services/names/tree.h"

#define WAITERS_FAR_MS 10000 /* how long one from another site is kept at most */

struct waiter {
	struct tree_node node;
	struct list link;
	struct user *user;
	uint64_t id;
	char name[DGRAM_NAME_SIZE];
	struct dgram_message message; /* the latest that asked */
};

struct waiters {
	struct tree tree;
	struct list far;
	size_t count;
};

/* Returns NULL for lack of memory. */
struct waiter *waiter_new(struct waiters *waiters, struct user *user, struct list *list,
                          const struct dgram_message *message,
                          const struct names_datagram *request);
void waiter_free(struct waiters *waiters, struct waiter *waiter);

/* One that waits for this name, or NULL. */
struct waiter *waiters_find(const struct waiters *waiters, const char *name);

/* The wait that a request repeats or cancels, or NULL. `list` may be NULL. */
struct waiter *waiters_find_same(const struct list *list, const struct dgram_message *message,
                                 const struct names_datagram *request);
