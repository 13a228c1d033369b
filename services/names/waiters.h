/* Requests that wait for a name to exist. They have no timers, so they cost only their memory. */
#pragma once

#include "formats/names.h"
#include "services/names/owners.h"
#include "services/names/tree.h"

struct waiter {
	struct tree_node node;
	struct list tie_link;
	struct user *user;
	uint64_t id;
	char name[DGRAM_NAME_SIZE];
	struct dgram_message message; /* the latest that asked */
};

struct waiters {
	struct tree tree;
	size_t count;
};

/* Returns NULL for lack of memory. */
struct waiter *waiter_new(struct waiters *waiters, struct user *user, struct tie *tie,
                          const struct dgram_message *message,
                          const struct names_datagram *request);
void waiter_free(struct waiters *waiters, struct waiter *waiter);

/* One that waits for this name, or NULL. */
struct waiter *waiters_find(const struct waiters *waiters, const char *name);

/* The wait that a request repeats or cancels, or NULL. `tie` may be NULL. */
struct waiter *waiters_find_same(const struct tie *tie, const struct dgram_message *message,
                                 const struct names_datagram *request);
