/* The accounts and clients that own names, waits and cached replies. */
#pragma once

#include "services/runtime/account.h"

/* Each but QUOTA_WAITS has its list in a user's `objects`. reply_cache.h explains the last two. */
enum {
	QUOTA_NAMES,
	QUOTA_WAITS,
	QUOTA_RECENT_REPLIES,
	QUOTA_SPARED_REPLIES,
};

struct owners {
	struct accounts accounts;
	struct table clients;
};

/* A local connection, with the tied names and waits that end with it. Freed when it ends. */
struct client {
	struct table_entry entry;
	uint64_t connection;
	struct list records, waiters;
};

struct client *owners_find_client(const struct owners *owners, uint64_t connection);

/* Finds or creates the client. Returns NULL for lack of memory. */
struct client *owners_get_client(struct owners *owners, uint64_t connection);

/* The client's lists must be empty. */
void owners_free_client(struct owners *owners, struct client *client);
