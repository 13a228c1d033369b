/*
 * The logic of the name service. All its I/O goes through hooks.
 *
 * Changes are made in memory and saved as a group. From the first change until the group is saved,
 * every reply is held back, so no client sees a change that a crash could undo.
 */
#pragma once

#include "services/names/registry.h"
#include "services/names/reply_cache.h"
#include "services/names/waiters.h"

#define ENGINE_GROUP_MAX 256 /* requests in one group */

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

struct engine;

/* The hooks that return int return 0 or -errno. */
struct engine_hooks {
	void (*reply)(struct engine *engine, const struct dgram_message *request, const char *data);

	/* Saves the open changes of the registry and the reply cache: all of them, or none. */
	int (*save)(struct engine *engine);

	/* Arranges for engine_end_connection() to be called when `connection` ends. */
	int (*watch)(struct engine *engine, uint64_t connection);

	/* Sets `*connection` to the holder of the NAME task's port, or to 0. */
	int (*find_task)(struct engine *engine, uint64_t *connection);
};

struct engine {
	const struct engine_hooks *hooks;
	struct limits limits;
	struct owners owners;
	struct registry registry;
	struct reply_cache reply_cache;
	struct waiters waiters;

	size_t pending_count;
	struct pending_reply {
		struct dgram_message message;
		struct names_datagram reply;
	} pending[ENGINE_GROUP_MAX];
};

void engine_init(struct engine *engine, const struct engine_hooks *hooks);

/* Flushes, tells every waiter to ask again, and frees everything. */
void engine_close(struct engine *engine);

/* Accepts any bytes. */
void engine_handle(struct engine *engine, const struct dgram_message *message);

/* Saves the group, and sends the replies that were held back. */
void engine_flush(struct engine *engine);

void engine_end_connection(struct engine *engine, uint64_t connection);

/* Ends the waits in a list, and tells their callers to ask again. */
void engine_end_waits(struct engine *engine, struct list *waiters);
