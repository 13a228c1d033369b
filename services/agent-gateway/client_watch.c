#include "services/agent-gateway/client_watch.h"

#include <errno.h>
#include <stdlib.h>

#include "util/invariant.h"

struct client_watch {
	struct table_entry entry;
	struct list idle_node;
	size_t requests;
};

void client_watches_init(struct client_watches *watches, dgram_conn *conn)
{
	*watches = (struct client_watches){ .conn = conn };
	list_init(&watches->idle);
}

/* Frees the oldest idle watch, and returns its connection. */
static uint64_t client_watches_shift(struct client_watches *watches)
{
	struct client_watch *watch = list_shift(&watches->idle, struct client_watch, idle_node);
	uint64_t connection = watch->entry.key.words[0];

	watches->idle_count--;
	table_remove(&watches->table, &watch->entry);
	free(watch);
	return connection;
}

void client_watches_clear(struct client_watches *watches)
{
	while (watches->idle_count > 0)
		client_watches_shift(watches);
	invariant(table_count(&watches->table) == 0);
}

static struct client_watch *client_watch_new(struct client_watches *watches, uint64_t connection)
{
	struct client_watch *watch = calloc(1, sizeof(*watch));

	if (!watch || table_add(&watches->table, &watch->entry, table_key(connection)) < 0) {
		free(watch);
		errno = ENOMEM;
		return NULL;
	}
	list_init(&watch->idle_node);
	while (watches->idle_count >= IDLE_WATCHES_MAX)
		dgram_conn_unwatch_connection(watches->conn, client_watches_shift(watches));
	return watch;
}

struct client_watch *client_watch_get(struct client_watches *watches, uint64_t connection)
{
	struct client_watch *watch =
		table_find(&watches->table, struct client_watch, table_key(connection));

	if (!watch)
		watch = client_watch_new(watches, connection);
	if (!watch)
		return NULL;
	watches->idle_count -= list_linked(&watch->idle_node);
	list_remove(&watch->idle_node);
	watch->requests++;

	/* A watch ends with its notice, so ask each time. While it lasts that costs nothing. */
	if (dgram_conn_watch_connection(watches->conn, connection, 0) == 0)
		return watch;
	client_watch_put(watches, watch);
	return NULL;
}

void client_watch_put(struct client_watches *watches, struct client_watch *watch)
{
	if (!watch || --watch->requests > 0)
		return;
	list_append(&watches->idle, &watch->idle_node);
	watches->idle_count++;
}
