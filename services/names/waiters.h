/*
 * Requests that wait for a name to exist.
 *
 * A local waiter is in its client's list, and ends with that connection. The end of a connection at
 * another site cannot be seen, so the waiters in `remote` are told to ask again now and then.
 */
#pragma once

#include "protocol/services/names.h"
#include "services/names/owners.h"
#include "services/names/tree.h"

#define WAITERS_REMOTE_MS 10000 /* the longest that a remote waiter is kept */

struct waiter {
	struct tree_node node;
	struct list list_node;
	struct account *account;
	uint64_t id;
	char name[DGRAM_NAME_SIZE];
	struct dgram_message message; /* the request, or its latest repeat */
};

struct waiters {
	struct tree tree;
	struct list remote;
	size_t count;
};

/* Returns NULL for lack of memory. */
struct waiter *waiters_add(struct waiters *waiters, struct account *account, struct list *list,
                           const struct dgram_message *message,
                           const struct names_datagram *request);
void waiters_remove(struct waiters *waiters, struct waiter *waiter);

/* Returns any waiter for this name, or NULL. */
struct waiter *waiters_find(const struct waiters *waiters, const char *name);

/* The wait that a request repeats or cancels, or NULL. `list` may be NULL. */
struct waiter *waiters_find_same(const struct list *list, const struct dgram_message *message,
                                 const struct names_datagram *request);
