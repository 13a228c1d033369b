/*
 * The watches that tell an interface when a client has ended.
 *
 * A watch stays after the client's last request, which saves a round trip for its next. But each
 * interface has its own watches, so a client that leaks connections could use up the gateway's
 * quota of them at the broker. That is why the idle watches are limited.
 */
#pragma once

#include <dgram/conn.h>

#include "util/list.h"
#include "util/table.h"

#define IDLE_WATCHES_MAX 256 /* for one agent */

struct client_watches {
	dgram_conn *conn;
	struct table table; /* by connection */
	struct list idle;   /* oldest first */
	size_t idle_count;
};

void client_watches_init(struct client_watches *watches, dgram_conn *conn);

/* Frees the memory. Every watch must be idle, and is left to end with `conn`. */
void client_watches_clear(struct client_watches *watches);

/* Watches `connection` for one more request. Returns NULL and errno if that fails. */
struct client_watch *client_watch_get(struct client_watches *watches, uint64_t connection);

/* Accepts a NULL `watch`. */
void client_watch_put(struct client_watches *watches, struct client_watch *watch);
