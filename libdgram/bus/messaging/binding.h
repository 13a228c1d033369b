/*
 * A port that a handle holds. At most one BIND or UNBIND is under way for each port, and a binding
 * keeps its slot in the shared page until the broker has confirmed that the slot is unused.
 */
#pragma once

#include "libdgram/bus/messaging/fetch.h"
#include "libdgram/bus/messaging/readahead.h"
#include "libdgram/conn/operation.h"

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
	char topic[PORT_NAME_SIZE]; /* of the events that are coming in */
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

/* One step towards holding a port. Returns 1 once it is held, 0 to be called again, or -errno. */
INTERNAL int binding_advance(struct operation *operation, uint64_t port, uint8_t flags);

/* Both wait for the broker, and return 0 or -errno. `flags` are those of a BIND. */
INTERNAL int binding_hold(struct operation *operation, uint64_t port, uint8_t flags);
INTERNAL int binding_unbind(struct operation *operation, const struct frame *unbind);

INTERNAL bool binding_held(dgram_conn *conn, uint64_t port);

/* Frees a binding that was refused, and returns the errno. */
INTERNAL int binding_take_refusal(dgram_conn *conn, struct binding *binding);

/* For the feature's table. */
INTERNAL void binding_on_result(dgram_conn *conn, const struct frame *frame);
INTERNAL void bindings_disconnect(dgram_conn *conn, bool broker_gone);
INTERNAL void bindings_restore(dgram_conn *conn);
INTERNAL void bindings_free(dgram_conn *conn);
