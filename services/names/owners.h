/*
 * The users and clients that own names, waits and cached replies.
 *
 * A user is a uid at a site, so a remote caller is never mistaken for a user of this machine.
 */
#pragma once

#include <stdint.h>

#include "util/cleanup.h"
#include "util/list.h"
#include "util/table.h"

struct owners {
	struct table users;
	struct table clients;
};

/* Reference-counted. */
struct user {
	struct table_entry entry;
	struct owners *owners;
	size_t references;
	uint32_t site, uid;
	struct list records, cached_replies;
	size_t record_count, cached_count, waiter_count;
};

/* A local connection, with the tied names and waits that end with it. Freed when it ends. */
struct client {
	struct table_entry entry;
	uint64_t connection;
	struct list records, waiters;
};

#define AUTO_USER CLEANUP(owners_unref_user)

/* Returns a reference, or NULL for lack of memory. */
struct user *owners_get_user(struct owners *owners, uint32_t site, uint32_t uid);
struct user *owners_ref_user(struct user *user);
void owners_unref_user(struct user **user);

struct client *owners_find_client(const struct owners *owners, uint64_t connection);

/* Finds or creates the client. Returns NULL for lack of memory. */
struct client *owners_get_client(struct owners *owners, uint64_t connection);

/* The client's lists must be empty. */
void owners_free_client(struct owners *owners, struct client *client);
