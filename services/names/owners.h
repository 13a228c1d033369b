/*
 * Those on whose behalf the service keeps anything: users, and connections.
 *
 * A user is a uid at a site, so nobody from elsewhere is ever taken for a user of this machine.
 */
#pragma once

#include <stdint.h>

#include "util/cleanup.h"
#include "util/list.h"
#include "util/table.h"

struct owners {
	struct table users;
	struct table ties;
};

/* It lasts as long as anything refers to it. */
struct user {
	struct table_entry entry;
	struct owners *owners;
	size_t references;
	uint32_t site, uid;
	struct list records, receipts;
	size_t record_count, receipt_count, waiter_count;
};

/* What goes when a local connection does. It lasts as long as the connection. */
struct tie {
	struct table_entry entry;
	uint64_t connection;
	struct list records, waiters;
};

#define AUTO_USER CLEANUP(user_release)

/* Returns a reference, or NULL for lack of memory. */
struct user *user_get(struct owners *owners, uint32_t site, uint32_t uid);
struct user *user_reference(struct user *user);
void user_release(struct user **user);

struct tie *tie_find(const struct owners *owners, uint64_t connection);

/* Finds or makes one. Returns NULL for lack of memory. */
struct tie *tie_get(struct owners *owners, uint64_t connection);

/* Its lists must be empty. */
void tie_free(struct owners *owners, struct tie *tie);
