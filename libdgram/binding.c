/*
 * The ports that a handle holds. At most one BIND or UNBIND is under way for each, and a binding
 * keeps its slot in the shared page until the broker has said that it is done with it.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "libdgram/handle.h"
#include "libdgram/readahead.h"

struct binding {
	struct table_entry entry; /* by port */
	struct inbox_item item;
	enum {
		CLAIMING,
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

static uint64_t binding_port(const struct binding *binding)
{
	return binding->entry.key.words[0];
}

static struct binding *binding_find(dgram_conn *conn, uint64_t port)
{
	return table_find(&conn->bindings, struct binding, table_key(port));
}

/* NULL without a connection. */
static struct slot *binding_slot(dgram_conn *conn, const struct binding *binding)
{
	return conn_attached(conn) ? &conn->attachment.page->slots[binding->slot] : NULL;
}

static void binding_free(dgram_conn *conn, struct binding *binding)
{
	conn->slots_used[binding->slot / 64] &= ~(UINT64_C(1) << binding->slot % 64);
	list_remove(&binding->item.link);
	table_remove(&conn->bindings, &binding->entry);
	readahead_clear(&binding->readahead);
	fetch_clear(&binding->fetch);
	free(binding);
}

static int binding_take_refusal(dgram_conn *conn, struct binding *binding)
{
	int error = binding->error;

	binding_free(conn, binding);
	return error;
}

/* Receives the first datagram of the read-ahead, unless the broker takes it back first. */
static bool binding_claim(dgram_conn *conn, struct binding *binding, struct dgram_message *message)
{
	bool alarm = false;
	const struct frame *frame =
		readahead_take(&binding->readahead, binding_slot(conn, binding), &alarm);

	if (alarm || !conn->attachment.page_shared)
		output_post(conn, &(struct frame){ .type = FRAME_PROGRESS,
		                                   .serial = binding->readahead.number,
		                                   .to = binding_port(binding) });
	/* Without a shared page only that frame makes it ours. */
	if (!frame || (!conn->attachment.page_shared && conn->output.state == SHUT))
		return false;
	reply_owe(conn, frame_local_source(frame), frame->serial != 0);
	message_from_frame(message, DGRAM_DATAGRAM, frame);
	return true;
}

/* The same for one with descriptors. A fetch that failed for want of room leaves it there. */
static bool binding_claim_fetched(dgram_conn *conn, struct binding *binding,
                                  struct dgram_message *message)
{
	struct fetch *fetch = &binding->fetch;
	/* ENOENT: it has been withdrawn or purged, so the claim will only step over it. */
	bool failed = fetch->error && fetch->error != ENOENT;
	bool taken = failed || binding_claim(conn, binding, message);

	if (failed)
		*message = (struct dgram_message){ .error = fetch->error };
	else if (taken)
		fetch_deliver(fetch, message);
	fetch_clear(fetch);
	return taken;
}

static bool binding_take_datagram(dgram_conn *conn, struct binding *binding,
                                  struct dgram_message *message)
{
	struct readahead *readahead = &binding->readahead;
	struct fetch *fetch = &binding->fetch;
	const struct frame *frame;
	bool taken = false;

	while (!taken && (frame = readahead_peek(readahead, binding_slot(conn, binding)))) {
		if (!(frame->flags & FRAME_DESCRIPTORS)) {
			taken = binding_claim(conn, binding, message);
			continue;
		}
		if (fetch->state == FETCH_NONE || fetch->number != readahead->number)
			fetch_start(conn, fetch, binding_port(binding), readahead->number);
		if (fetch->state == FETCH_ASKED)
			break;
		taken = binding_claim_fetched(conn, binding, message);
	}
	if (fetch->state == FETCH_DONE && fetch->number != readahead->number)
		fetch_clear(fetch);
	if ((!taken || readahead->count == 0) && binding->state != REFUSED)
		list_remove(&binding->item.link);
	return taken;
}

static bool binding_take_item(dgram_conn *conn, struct inbox_item *item,
                              struct dgram_message *message)
{
	struct binding *binding = container_of(item, struct binding, item);

	list_append(&conn->inbox, &item->link);
	if (binding_take_datagram(conn, binding, message))
		return true;
	if (binding->state != REFUSED)
		return false;
	*message = (struct dgram_message){
		.kind = DGRAM_NOT_RESTORED,
		.to.port = binding_port(binding),
	};
	message->error = binding_take_refusal(conn, binding);
	return true;
}

bool binding_take(dgram_conn *conn, uint64_t port, struct dgram_message *message)
{
	struct binding *binding = binding_find(conn, port);

	return binding && binding_take_datagram(conn, binding, message);
}

bool binding_held(dgram_conn *conn, uint64_t port)
{
	struct binding *binding = binding_find(conn, port);

	return binding && binding->state == HELD;
}

static void binding_post_bind(dgram_conn *conn, const struct binding *binding)
{
	struct slot *slot = binding_slot(conn, binding);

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
		return -EMFILE;

	struct binding *binding = calloc(1, sizeof(*binding));

	if (!binding || table_add(&conn->bindings, &binding->entry, table_key(port)) < 0) {
		free(binding);
		return -ENOMEM;
	}
	binding->slot = 64 * word + (uint32_t)__builtin_ctzll(~conn->slots_used[word]);
	conn->slots_used[word] |= UINT64_C(1) << binding->slot % 64;
	binding->flags = flags;
	binding->item.take = binding_take_item;
	list_init(&binding->item.link);
	binding_post_bind(conn, binding);
	return 0;
}

/* One step towards holding a port. Returns 1 once it is held, and 0 to be called again. */
static int binding_advance(struct operation *operation, uint64_t port, uint8_t flags)
{
	dgram_conn *conn = operation->conn;
	struct binding *binding = binding_find(conn, port);

	if (!binding && conn_attached(conn))
		return binding_new(conn, port, flags);
	if (binding && binding->state == REFUSED)
		return -binding_take_refusal(conn, binding);
	if (binding && binding->state == HELD)
		return 1;
	return operation_wait(operation, AWAIT_BROKER, port);
}

int binding_receive(struct operation *operation, uint64_t port, struct dgram_message *message)
{
	bool was_held = false;

	for (;;) {
		struct binding *binding = binding_find(operation->conn, port);
		int result;

		if (binding && binding_take_datagram(operation->conn, binding, message))
			return 0;
		if (was_held && (!binding || binding->state == RELEASING))
			return -ECANCELED;
		if (binding && binding->state == HELD) {
			was_held = true;
			result = operation_wait(operation, AWAIT_CLIENT, port);
		} else {
			result = binding_advance(operation, port, 0);
		}
		if (result < 0)
			return result;
	}
}

void binding_on_datagram(dgram_conn *conn, const struct frame *frame)
{
	struct binding *binding = binding_find(conn, frame->to);

	if (!binding || binding->state != HELD)
		return;
	if (readahead_append(&binding->readahead, binding_slot(conn, binding), frame) < 0) {
		attachment_lost(conn, ENOMEM);
		return;
	}
	list_include(&conn->inbox, &binding->item.link);
	waiters_notify(conn, frame->to);
}

void binding_on_fetched(dgram_conn *conn, const struct frame *frame)
{
	struct binding *binding = binding_find(conn, frame->to);

	if (!binding || !fetch_conclude(conn, &binding->fetch, frame))
		return;
	list_include(&conn->inbox, &binding->item.link);
	waiters_notify(conn, frame->to);
}

void binding_on_result(dgram_conn *conn, const struct frame *frame)
{
	struct binding *binding = binding_find(conn, frame->to);

	/* A BIND with a serial only added a flag, and somebody waits for it as a request. */
	if (frame->serial != 0)
		request_on_result(conn, frame);
	if (!binding || frame->serial != 0)
		return;
	if (frame->result.request == FRAME_UNBIND) {
		binding_free(conn, binding);
	} else {
		if (frame->result.error && binding->state == RESTORING)
			list_include(&conn->inbox, &binding->item.link);
		binding->error = (int)frame->result.error;
		binding->state = binding->error ? REFUSED : HELD;
	}
	waiters_notify(conn, frame->to);
}

/*
 * A broker that closes a connection first takes back what it pushed. So what the page still offers
 * afterwards was left by a crash, and no later broker has it.
 */
void bindings_detach(dgram_conn *conn, bool broker_gone)
{
	bool adopt = broker_gone && conn->attachment.page_shared;

	table_for_each(binding, &conn->bindings, struct binding) {
		readahead_detach(&binding->readahead, adopt ? binding_slot(conn, binding) : NULL);
		fetch_clear(&binding->fetch);
		if (binding->state == HELD)
			binding->state = RESTORING;
		else if (binding->state == CLAIMING || binding->state == RELEASING)
			binding_free(conn, binding);
	}
}

/* The PING tells the broker that these are all, so it can free any others that it kept for us. */
void bindings_restore(dgram_conn *conn)
{
	table_for_each(binding, &conn->bindings, struct binding)
		if (binding->state == RESTORING)
			binding_post_bind(conn, binding);
	if (conn->attachment.restarted)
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
	return request_make(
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
		if (transfers_use_port(conn, port))
			return -EBUSY;
		if (binding->state == REFUSED ||
		    (!conn_attached(conn) && !(unbind->flags & FRAME_GIVE))) {
			binding_free(conn, binding);
			waiters_notify(conn, port);
			break;
		}
		if (binding->state == HELD) {
			binding->state = RELEASING;
			readahead_clear(&binding->readahead);
			list_remove(&binding->item.link);
			output_post(conn, unbind);
			waiters_notify(conn, port);
		}
		result = operation_wait(operation, AWAIT_BROKER, port);
	}
	return result;
}

int binding_let_go(struct operation *operation, const struct frame *unbind)
{
	int result = binding_release(operation, unbind);

	/* A restarted broker may be keeping the port, and learns otherwise when we return. */
	if (result == 0 && !conn_attached(operation->conn))
		result = request_make(operation, (struct frame){ .type = FRAME_PING }, NULL);
	return result;
}
