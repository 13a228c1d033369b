/* A port that a handle holds. binding.c sees to holding it, and delivery.c to its datagrams. */
#pragma once

#include "libdgram/bus/messaging/readahead.h"
#include "libdgram/conn/conn.h"

struct binding {
	struct table_entry entry; /* by port */
	struct inbox_item item;
	enum {
		BINDING,
		HELD,
		RESTORING, /* held under a broker that went away */
		RELEASING,
		REFUSED, /* until somebody has been told `error` */
	} state;
	int error;
	uint32_t slot;
	uint8_t flags; /* of its BIND */
	struct readahead readahead;
	struct fetch fetch;
};

static inline uint64_t binding_port(const struct binding *binding)
{
	return binding->entry.key.words[0];
}

static inline struct binding *binding_find(dgram_conn *conn, uint64_t port)
{
	return table_recall(&conn->bindings, struct binding, table_key(port));
}

/* NULL without a connection. */
static inline struct slot *binding_slot(dgram_conn *conn, const struct binding *binding)
{
	return conn_connected(conn) ? &conn->connection.page->slots[binding->slot] : NULL;
}

INTERNAL int binding_advance(struct operation *operation, uint64_t port, uint8_t flags);
INTERNAL int binding_take_refusal(dgram_conn *conn, struct binding *binding);
INTERNAL bool delivery_take_item(dgram_conn *conn, struct inbox_item *item,
                                 struct dgram_message *message);
