/* From the broker's pushes to the application: the read-ahead of each port, and receiving from it.
 */
#include "libdgram/binding.h"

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

bool delivery_take_item(dgram_conn *conn, struct inbox_item *item, struct dgram_message *message)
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

bool delivery_take(dgram_conn *conn, uint64_t port, struct dgram_message *message)
{
	struct binding *binding = binding_find(conn, port);

	return binding && binding_take_datagram(conn, binding, message);
}

int delivery_await(struct operation *operation, uint64_t port, struct dgram_message *message)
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

void delivery_on_fetched(dgram_conn *conn, const struct frame *frame)
{
	struct binding *binding = binding_find(conn, frame->to);

	if (!binding || !fetch_conclude(conn, &binding->fetch, frame))
		return;
	list_include(&conn->inbox, &binding->item.link);
	waiters_notify(conn, frame->to);
}

/*
 * Most datagrams of a stream are plain, and have another behind them. They change nothing but the
 * cursor, and so need none of an operation's guards. This takes the mutex itself.
 */
bool delivery_take_quickly(dgram_conn *conn, uint64_t port,
                           void (*copy)(void *to, const struct frame *frame), void *to)
{
	const struct frame *frame = NULL;
	bool alarm = false;

	conn_lock_briefly(conn);

	struct binding *binding = binding_find(conn, port);

	if (binding && binding->state == HELD && conn->attachment.page_shared &&
	    readahead_plain_ahead(&binding->readahead))
		frame = readahead_take(&binding->readahead, binding_slot(conn, binding), &alarm);
	if (frame)
		copy(to, frame);
	conn_unlock_briefly(conn);

	if (alarm) {
		struct operation operation = operation_begin(conn, 0);

		output_post(conn, &(struct frame){ .type = FRAME_PROGRESS, .to = port });
		operation_end(&operation, 0);
	}
	return frame;
}

/* Takes the first of these frames and those that follow it to the same port, and says how many. */
size_t delivery_on_datagrams(dgram_conn *conn, const struct frame *frames, size_t count)
{
	struct binding *binding = binding_find(conn, frames->to);
	size_t run = 1;

	while (run < count && frames[run].type == FRAME_DATAGRAM && frames[run].to == frames->to)
		run++;
	if (!binding || binding->state != HELD)
		return run;
	if (readahead_append(&binding->readahead, binding_slot(conn, binding), frames,
	                     (uint32_t)run) < 0) {
		attachment_lost(conn, ENOMEM);
		return run;
	}
	list_include(&conn->inbox, &binding->item.link);
	waiters_notify(conn, frames->to);
	return run;
}
