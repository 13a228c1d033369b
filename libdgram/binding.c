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
	struct readahead readahead;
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
	free(binding);
}

static int binding_take_refusal(dgram_conn *conn, struct binding *binding)
{
	int error = binding->error;

	binding_free(conn, binding);
	return error;
}

static bool binding_take_datagram(dgram_conn *conn, struct binding *binding,
                                  struct dgram_message *message)
{
	bool alarm = false;
	const struct frame *frame =
		readahead_take(&binding->readahead, binding_slot(conn, binding), &alarm);

	if (alarm || (frame && !conn->attachment.page_shared))
		output_post(conn, &(struct frame){ .type = FRAME_PROGRESS,
		                                   .serial = binding->readahead.number,
		                                   .to = binding_port(binding) });
	/* Without a shared page only that frame makes it ours, so it stays the broker's. */
	if (!conn->attachment.page_shared && conn->output.state == SHUT) {
		readahead_clear(&binding->readahead);
		frame = NULL;
	}
	if (binding->readahead.count == 0 && binding->state != REFUSED)
		list_remove(&binding->item.link);
	if (!frame)
		return false;
	reply_owe(conn, frame->from, frame->serial != 0);
	message_from_frame(message, DGRAM_DATAGRAM, frame);
	return true;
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
	                                   .to = binding_port(binding),
	                                   .connection = conn->parent,
	                                   .pid = (uint32_t)getppid(),
	                                   .slot = binding->slot });
}

static int binding_new(dgram_conn *conn, uint64_t port)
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
	binding->item.take = binding_take_item;
	list_init(&binding->item.link);
	binding_post_bind(conn, binding);
	return 0;
}

/* One step towards holding a port. Returns 1 once it is held, and 0 to be called again. */
static int binding_advance(struct operation *operation, uint64_t port)
{
	dgram_conn *conn = operation->conn;
	struct binding *binding = binding_find(conn, port);

	if (!binding && conn_attached(conn))
		return binding_new(conn, port);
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
			result = binding_advance(operation, port);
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

void binding_on_result(dgram_conn *conn, const struct frame *frame)
{
	struct binding *binding = binding_find(conn, frame->to);

	if (!binding)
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

int dgram_conn_bind(dgram_conn *conn, uint64_t port, unsigned flags)
{
	if (!conn || port == 0 || flags != 0)
		return fail_with(EINVAL);

	struct operation operation = operation_begin_steadfast(conn);
	struct binding *binding = binding_find(conn, port);
	int result = 0;

	/* An old refusal says nothing about the port now. */
	if (binding && binding->state == REFUSED && binding->readahead.count == 0)
		binding_free(conn, binding);
	while (result == 0)
		result = binding_advance(&operation, port);
	return (int)operation_end(&operation, SMALLER(result, 0));
}

static int binding_release(struct operation *operation, uint64_t port)
{
	dgram_conn *conn = operation->conn;
	struct binding *binding = binding_find(conn, port);
	int result = 0;

	if (!binding || binding->state == REFUSED)
		return port > DGRAM_PORT_MAX ? -EINVAL : -ENOENT;

	for (; result == 0 && binding; binding = binding_find(conn, port)) {
		if (binding->state == REFUSED || !conn_attached(conn)) {
			binding_free(conn, binding);
			waiters_notify(conn, port);
			break;
		}
		if (binding->state == HELD) {
			binding->state = RELEASING;
			readahead_clear(&binding->readahead);
			list_remove(&binding->item.link);
			output_post(conn, &(struct frame){ .type = FRAME_UNBIND, .to = port });
			waiters_notify(conn, port);
		}
		result = operation_wait(operation, AWAIT_BROKER, port);
	}
	return result;
}

int dgram_conn_unbind(dgram_conn *conn, uint64_t port)
{
	if (!conn || port == 0)
		return fail_with(EINVAL);

	struct operation operation = operation_begin_steadfast(conn);
	int result = binding_release(&operation, port);

	/* A restarted broker may be keeping the port for us, and learns otherwise when we return.
	 */
	if (result == 0 && !conn_attached(conn))
		result = request_make(&operation, (struct frame){ .type = FRAME_PING }, NULL);
	return (int)operation_end(&operation, result);
}

ssize_t dgram_conn_purge(dgram_conn *conn, uint64_t port, unsigned flags)
{
	if (!conn || port == 0 || flags != 0)
		return fail_with(EINVAL);

	struct operation operation = operation_begin_steadfast(conn);
	struct response response;
	int result = request_make(&operation, (struct frame){ .type = FRAME_PURGE, .to = port },
	                          &response);

	return operation_end(&operation, result < 0 ? result : (ssize_t)response.value);
}
