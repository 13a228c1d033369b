/*
 * The name service without its input and output, which it reaches through hooks.
 *
 * Changes are made in memory and saved as a group. From the first change until the group is safe,
 * every reply is held back, so nobody hears of anything that a crash could take away again.
 */
#pragma once

#include "services/names/reply_cache.h"
#include "services/names/registry.h"
#include "services/names/waiters.h"

#define DESK_GROUP_MAX 256 /* requests in one group */

#define DEFAULT_USER_NAMES 131072
#define DEFAULT_TOTAL_NAMES 524288
#define DEFAULT_USER_WAITS 1024
#define DEFAULT_TOTAL_WAITS 16384

struct limit {
	uint64_t user, total;
};

struct limits {
	struct limit names, waits;
};

#define DEFAULT_LIMITS                                                 \
	((struct limits){ { DEFAULT_USER_NAMES, DEFAULT_TOTAL_NAMES }, \
	                  { DEFAULT_USER_WAITS, DEFAULT_TOTAL_WAITS } })

struct desk;

/* Those that return int give 0 or -errno. */
struct desk_hooks {
	void (*reply)(struct desk *desk, const struct dgram_message *request, const char *data);

	/* Makes the open changes of the registry and the receipts last: all of them, or none. */
	int (*save)(struct desk *desk);

	/* Arranges for desk_end_connection() to be called, later. */
	int (*watch)(struct desk *desk, uint64_t connection);

	/* Stores the connection that holds the NAME task's port now, or 0. */
	int (*find_task)(struct desk *desk, uint64_t *connection);
};

struct desk {
	const struct desk_hooks *hooks;
	struct limits limits;
	struct owners owners;
	struct registry registry;
	struct receipts receipts;
	struct waiters waiters;

	size_t held_count;
	struct held {
		struct dgram_message message;
		struct names_datagram reply;
	} held[DESK_GROUP_MAX];
};

void desk_init(struct desk *desk, const struct desk_hooks *hooks);

/* Settles, tells those who wait to ask again, and frees everything. */
void desk_close(struct desk *desk);

/* Takes any datagram at all. */
void desk_handle(struct desk *desk, const struct dgram_message *message);

/* Saves the group and lets its replies go. */
void desk_settle(struct desk *desk);

void desk_end_connection(struct desk *desk, uint64_t connection);

/* Ends the waits in a list, and tells their callers to ask again. */
void desk_dismiss(struct desk *desk, struct list *waiters);
