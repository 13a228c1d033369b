#include "libdgram/bus/messaging/binding.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "libdgram/bus/messaging/delivery.h"
#include "libdgram/bus/messaging/fetch.h"
#include "libdgram/bus/messaging/readahead.h"
#include "libdgram/conn/feature.h"
#include "libdgram/conn/operation.h"
#include "libdgram/conn/output.h"
#include "libdgram/conn/port_names.h"
#include "libdgram/conn/query.h"
#include "libdgram/conn/waiter.h"
#include "protocol/extensions.h"

static void binding_free(dgram_conn *conn, struct binding *binding)
{
	conn->slots_used[binding->slot / 64] &= ~(UINT64_C(1) << binding->slot % 64);
	list_remove(&binding->item.node);
	table_remove(&conn->bindings, &binding->entry);
	readahead_clear(&binding->readahead);
	fetch_clear(&binding->fetch);
	free(binding);
}

/* Tells the next broker how many we have received of what the last one pushed. */
static void binding_report(dgram_conn *conn, const struct binding *binding)
{
	output_keep(conn, &(struct frame){ .type = FRAME_PROGRESS,
	                                   .flags = FRAME_RESUME,
	                                   .serial = binding->readahead.received,
	                                   .to = binding_port(binding) });
}

/* Frees a binding whose broker has gone. */
static void binding_leave(dgram_conn *conn, struct binding *binding)
{
	if (conn->connection.extensions & EXTENSION_RING && binding->state != REFUSED)
		binding_report(conn, binding);
	binding_free(conn, binding);
}

int binding_take_refusal(dgram_conn *conn, struct binding *binding)
{
	int error = binding->error;

	binding_free(conn, binding);
	return error;
}

bool binding_held(dgram_conn *conn, uint64_t port)
{
	struct binding *binding = binding_find(conn, port);

	return binding && binding->state == HELD;
}

static void binding_post_bind(dgram_conn *conn, const struct binding *binding)
{
	struct slot *slot = binding_slot(conn, binding);

	invariant(binding->state == BINDING || binding->state == RESTORING);
	slot->cursor = 0;
	slot->alarm = 0;
	output_post(conn, &(struct frame){ .type = FRAME_BIND,
	                                   .flags = binding->flags,
	                                   .to = binding_port(binding),
	                                   .connection = conn->parent,
	                                   .pid = (uint32_t)getppid(),
	                                   .slot = binding->slot });
}

static int binding_new(dgram_conn *conn, uint64_t port, uint8_t flags)
{
	uint32_t word = 0;

	while (word < ARRAY_SIZE(conn->slots_used) && conn->slots_used[word] == UINT64_MAX)
		word++;
	if (word == ARRAY_SIZE(conn->slots_used))
		return -ENOBUFS;

	struct binding *binding = calloc(1, sizeof(*binding));

	if (!binding || table_add(&conn->bindings, &binding->entry, table_key(port)) < 0) {
		free(binding);
		return -ENOMEM;
	}
	binding->slot = 64 * word + (uint32_t)__builtin_ctzll(~conn->slots_used[word]);
	conn->slots_used[word] |= UINT64_C(1) << binding->slot % 64;
	binding->flags = flags;
	binding->item.take = delivery_take_item;
	list_init(&binding->item.node);
	binding_post_bind(conn, binding);
	return 0;
}

int binding_advance(struct operation *operation, uint64_t port, uint8_t flags)
{
	dgram_conn *conn = operation->conn;
	struct binding *binding = binding_find(conn, port);
	int result = binding ? 0 : port_names_check(conn, &(struct frame){ .to = port });

	if (result < 0)
		return result;
	if (!binding && conn_connected(conn))
		return binding_new(conn, port, flags);
	if (binding && binding->state == REFUSED)
		return -binding_take_refusal(conn, binding);
	if (binding && binding->state == HELD)
		return 1;
	return operation_wait(operation, AWAIT_BROKER, port);
}

void binding_on_result(dgram_conn *conn, const struct frame *frame)
{
	struct binding *binding = binding_find(conn, frame->to);

	/* A BIND with a serial only added a flag, and a query waits for its result. */
	if (frame->serial != 0)
		query_on_result(conn, frame);
	if (!binding || frame->serial != 0)
		return;
	if (frame->result.query == FRAME_UNBIND) {
		binding_free(conn, binding);
	} else {
		if (frame->result.error && binding->state == RESTORING)
			list_include(&conn->inbox, &binding->item.node);
		binding->error = (int)frame->result.error;
		binding->state = binding->error ? REFUSED : HELD;
	}
	waiters_notify(conn, frame->to);
}

/*
 * A broker that closes a connection first takes back what it pushed. So what the page still offers
 * afterwards was left by a crash.
 */
void bindings_disconnect(dgram_conn *conn, bool broker_gone)
{
	bool keep = broker_gone && conn->connection.page_shared;

	table_for_each(binding, &conn->bindings, struct binding) {
		readahead_disconnect(&binding->readahead,
		                     keep ? binding_slot(conn, binding) : NULL);
		fetch_clear(&binding->fetch);
		if (binding->state == HELD)
			binding->state = RESTORING;
		else if (binding->state == BINDING || binding->state == RELEASING)
			binding_leave(conn, binding);
	}
}

/* The PING ends the list of BINDs. The broker then frees any other ports that it kept for us. */
void bindings_restore(dgram_conn *conn)
{
	table_for_each(binding, &conn->bindings, struct binding) {
		if (binding->state != RESTORING)
			continue;
		if (conn->connection.continues)
			binding_report(conn, binding);
		readahead_reconnect(&binding->readahead, !conn->connection.continues);
		binding_post_bind(conn, binding);
	}
	if (conn->connection.restarted)
		output_post(conn, &(struct frame){ .type = FRAME_PING });
}

void bindings_free(dgram_conn *conn)
{
	table_for_each(binding, &conn->bindings, struct binding)
		binding_free(conn, binding);
}

int binding_hold(struct operation *operation, uint64_t port, uint8_t flags)
{
	struct binding *binding = binding_find(operation->conn, port);
	int result = 0;

	/* An old refusal says nothing about the port now. */
	if (binding && binding->state == REFUSED && binding->readahead.count == 0)
		binding_free(operation->conn, binding);
	while (result == 0)
		result = binding_advance(operation, port, flags);
	if (result < 0)
		return result;

	binding = binding_find(operation->conn, port);
	if ((binding->flags & flags) == flags)
		return 0;
	binding->flags |= flags;
	return query_make(
		operation,
		(struct frame){
			.type = FRAME_BIND, .flags = flags, .to = port, .slot = binding->slot },
		NULL);
}

/* Sends `unbind` once the port is held, and waits until the broker is done with the slot. */
static int binding_release(struct operation *operation, const struct frame *unbind)
{
	dgram_conn *conn = operation->conn;
	uint64_t port = unbind->to;
	struct binding *binding = binding_find(conn, port);
	int result = 0;

	if (!binding || binding->state == REFUSED)
		return -ENOENT;
	for (; result == 0 && binding; binding = binding_find(conn, port)) {
		if (features_pin_port(conn, port))
			return -EBUSY;
		if (binding->state == REFUSED ||
		    (!conn_connected(conn) && !(unbind->flags & FRAME_GIVE))) {
			binding_leave(conn, binding);
			waiters_notify(conn, port);
			break;
		}
		if (binding->state == HELD) {
			binding->state = RELEASING;
			readahead_clear(&binding->readahead);
			list_remove(&binding->item.node);
			output_post(conn, unbind);
			waiters_notify(conn, port);
		}
		result = operation_wait(operation, AWAIT_BROKER, port);
	}
	return result;
}

int binding_unbind(struct operation *operation, const struct frame *unbind)
{
	int result = binding_release(operation, unbind);

	/* A restarted broker may be keeping the port, and learns otherwise when we return. */
	if (result == 0 && !conn_connected(operation->conn))
		result = query_make(operation, (struct frame){ .type = FRAME_PING }, NULL);
	return result;
}
