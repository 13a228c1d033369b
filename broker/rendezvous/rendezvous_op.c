#include "broker/rendezvous/rendezvous_op.h"

#include <errno.h>
#include <string.h>

#include "broker/core/port.h"
#include "broker/rendezvous/match.h"
#include "broker/rendezvous/pair.h"

static struct frame op_frame(const struct rendezvous_op *op, enum frame_type type)
{
	return (struct frame){
		.type = (uint8_t)type,
		.flags = op->peer->site && !op->proxy ? FRAME_TO_PROXY : 0,
		.serial = op->serial,
	};
}

static void op_drop_ring(struct rendezvous_op *op)
{
	quota_refund(op->payer, QUOTA_CREDIT, op->capacity);
	op->capacity = 0;
	free(op->ring);
	op->ring = NULL;
}

void rendezvous_op_free(struct rendezvous_op *op)
{
	struct account *payer = op->payer;

	if (op->partner)
		op->partner->partner = NULL;
	match_leave(op);
	op_drop_ring(op);
	list_remove(&op->outgoing.node);
	table_remove(&op->peer->rendezvous_ops, &op->entry);
	quota_free(payer, QUOTA_OPERATIONS, op);
	account_release(payer);
}

/* How many frames a sender may have sent, with the room that its partner's ring has now. */
static uint32_t sender_allowance(const struct rendezvous_op *sender)
{
	const struct rendezvous_op *receiver = sender->partner;

	return receiver ? MIN(receiver->moved + receiver->capacity, sender->total) : sender->limit;
}

static bool sender_owed_window(const struct rendezvous_op *sender)
{
	uint32_t allowance = sender_allowance(sender);

	return allowance > sender->limit &&
	       (allowance == sender->total ||
	        allowance - sender->limit >= sender->partner->capacity / 4);
}

static bool receiver_can_write(const struct rendezvous_op *receiver)
{
	return receiver->moved < MIN(receiver->filled, receiver->limit);
}

static size_t receiver_write(struct rendezvous_op *receiver, struct frame *frames, size_t room)
{
	const struct frame header = op_frame(receiver, FRAME_DATA);
	size_t count = 0;

	for (; count < room && receiver_can_write(receiver); count++) {
		memcpy(&frames[count], &header, offsetof(struct frame, data));
		memcpy(frames[count].data, receiver->ring[receiver->moved++ % receiver->capacity],
		       DGRAM_LEN);
	}
	if (receiver_can_write(receiver))
		peer_schedule(receiver->peer, &receiver->outgoing);
	if (receiver->partner && sender_owed_window(receiver->partner))
		peer_schedule(receiver->partner->peer, &receiver->partner->outgoing);
	return count;
}

static size_t op_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct rendezvous_op *op = container_of(outgoing, struct rendezvous_op, outgoing);

	if (op->pending_frame.type) {
		frames[0] = op->pending_frame;
		frames[0].serial = op->serial;
		frames[0].flags = op_frame(op, 0).flags;
		op->pending_frame.type = 0;
		peer_schedule(op->peer, outgoing);
		return 1;
	}
	if (op->state == OP_ENDED) {
		frames[0] = op_frame(op, FRAME_END);
		frames[0].error = (uint32_t)op->error;
		rendezvous_op_free(op);
		return 1;
	}
	if (!op->sends)
		return receiver_write(op, frames, room);
	if (op->state != OP_STARTED || !sender_owed_window(op))
		return 0;
	frames[0] = op_frame(op, FRAME_WINDOW);
	frames[0].limit = op->limit = sender_allowance(op);
	return 1;
}

struct rendezvous_op *rendezvous_op_new(struct peer *peer, struct account *payer, uint32_t serial,
                                        bool proxy, int *error)
{
	int result;
	struct rendezvous_op *op = quota_allocate(payer, QUOTA_OPERATIONS, sizeof(*op), &result);

	*error = op || result == -ENOMEM ? ENOMEM : ETIMEDOUT;
	if (!op)
		return NULL;
	if (table_add(&peer->rendezvous_ops, &op->entry, table_key_pair(serial, proxy)) < 0) {
		quota_free(payer, QUOTA_OPERATIONS, op);
		return NULL;
	}
	op->peer = peer;
	op->payer = account_reference(payer);
	op->serial = serial;
	op->proxy = proxy;
	list_init(&op->pair_node);
	list_init(&op->behind);
	list_init(&op->behind_node);
	outgoing_init(&op->outgoing, op_write);
	return op;
}

struct rendezvous_op *rendezvous_op_find(struct peer *peer, const struct frame *frame)
{
	return table_recall(&peer->rendezvous_ops, struct rendezvous_op,
	                    table_key_pair(frame->serial, (frame->flags & FRAME_TO_PROXY) != 0));
}

void rendezvous_op_end(struct rendezvous_op *op, int error)
{
	if (op->state == OP_ENDED)
		return;
	op->state = OP_ENDED;
	op->error = error;
	op_drop_ring(op);
	peer_schedule(op->peer, &op->outgoing);
	match_leave(op);
}

/* Has all the data been written to the receiver's peer? Then the sender no longer matters. */
static bool receiver_has_all(const struct rendezvous_op *op)
{
	return !op->sends && op->state == OP_STARTED && op->moved == op->total;
}

/* Separates an operation from its partner, which ends with `error` unless it has all its data. */
static void op_unpair(struct rendezvous_op *op, int error)
{
	struct rendezvous_op *partner = op->partner;

	if (!partner || (op->proxy && op->state == OP_WAITING && match_outlive_proxy(op, error)))
		return;
	op->partner = partner->partner = NULL;
	if (receiver_has_all(partner))
		return;
	if (op->state == OP_STARTED && error)
		op->peer->bus->counters.transfers[TRANSFER_BROKEN]++;
	rendezvous_op_end(partner, error);
}

static void op_break(struct rendezvous_op *op, int error)
{
	op_unpair(op, error);
	rendezvous_op_end(op, error);
}

/* A proxy's MEET is its partner's, so a remote sender is known only from the STARTED frame. */
static void transfer_show(const struct rendezvous_op *sender, const struct rendezvous_op *receiver)
{
	struct bus *bus = sender->peer->bus;
	struct frame seen = sender->proxy ? receiver->pending_frame : sender->meet;

	seen.flags = FRAME_LONG;
	seen.serial = 0;
	seen.to = receiver->meet.to;
	seen.to_site = receiver->peer->site ? (uint8_t)receiver->peer->stamp.site : 0;
	seen.run = (struct frame_run){ .size = sender->size };
	bus->tap(bus, &seen, FRAME_IS_TRANSFER);
}

/* Counts at the ports of whichever of an operation and its partner are local. */
static void transfer_count(struct rendezvous_op *op, uint32_t bytes, uint32_t ended)
{
	struct port *own = pair_port(op), *other = pair_port(op->partner);

	if (own) {
		own->transferred += bytes;
		own->transfers += ended;
	}
	if (other) {
		other->transferred += bytes;
		other->transfers += ended;
	}
}

void rendezvous_op_start(struct rendezvous_op *op, uint32_t size)
{
	struct rendezvous_op *sender = op->sends ? op : op->partner, *receiver = sender->partner;
	struct account *payer = receiver->payer;
	uint32_t total = (size + DGRAM_LEN - 1) / DGRAM_LEN;
	uint32_t affordable = MAX(quota_left(payer, QUOTA_CREDIT) / 4, RING_FRAMES_LEAST);

	sender->state = receiver->state = OP_STARTED;
	sender->total = receiver->total = total;
	sender->size = size;
	if (payer->bus->tap)
		transfer_show(sender, receiver);
	/* A client's socket is flow control enough. A site shares a stream, so sends WINDOW. */
	receiver->limit = receiver->peer->site ? 0 : total;
	receiver->capacity = MIN(MIN(total, RING_FRAMES_MOST), affordable);
	quota_charge(payer, QUOTA_CREDIT, receiver->capacity);
	peer_schedule(sender->peer, &sender->outgoing);
	peer_schedule(receiver->peer, &receiver->outgoing);
	if (total > 0 && !(receiver->ring = reallocarray(NULL, receiver->capacity, DGRAM_LEN)))
		op_break(op, ENOMEM);
}

/* DATA for an operation that has ended is no fault, since its peer may not know yet. */
size_t rendezvous_op_on_data(struct peer *peer, const struct frame *frames, size_t count)
{
	struct rendezvous_op *sender = rendezvous_op_find(peer, frames);
	uint32_t batch = (uint32_t)frames_batch_size(frames, count);

	if (!sender || sender->state == OP_ENDED)
		return batch;
	if (!sender->sends || batch > sender->limit - sender->moved || !sender->partner) {
		peer_fail(peer, "data sent outside its window");
		return batch;
	}

	struct rendezvous_op *receiver = sender->partner;

	for (uint32_t i = 0; i < batch; i++)
		memcpy(receiver->ring[(receiver->filled + i) % receiver->capacity], frames[i].data,
		       DGRAM_LEN);
	transfer_count(sender, MIN(batch * DGRAM_LEN, sender->size - sender->moved * DGRAM_LEN), 0);
	sender->moved += batch;
	receiver->filled += batch;
	invariant(receiver->filled - receiver->moved <= receiver->capacity);
	peer_schedule(receiver->peer, &receiver->outgoing);
	return batch;
}

void rendezvous_op_on_window(struct peer *peer, const struct frame *frame)
{
	struct rendezvous_op *receiver = rendezvous_op_find(peer, frame);

	if (!receiver || receiver->sends || receiver->state != OP_STARTED)
		return;
	receiver->limit = frame->limit;
	peer_schedule(peer, &receiver->outgoing);
}

void rendezvous_op_on_end(struct peer *peer, const struct frame *frame)
{
	struct rendezvous_op *op = rendezvous_op_find(peer, frame);

	if (!op)
		return;

	/* An END without an error: a receiver has all the data, or a site had nobody receiving. */
	bool discarded =
		op->proxy && op->state == OP_WAITING && op->meet.meeting.kind == MEET_SEND_FROM_ANY;

	if (frame->error == 0 && receiver_has_all(op)) {
		peer->bus->counters.transfers[TRANSFER_DONE]++;
		transfer_count(op, 0, 1);
	}
	/* The next RECEIVE must be in the table by the time that the next SEND looks there. */
	if (!op->sends)
		match_leave(op);
	if (frame->error == 0 && (receiver_has_all(op) || discarded))
		op_unpair(op, 0);
	else
		op_unpair(op, op->proxy && frame->error ? (int)frame->error : EPIPE);
	rendezvous_op_free(op);
}

void rendezvous_ops_break(struct peer *peer, int error)
{
	table_for_each(op, &peer->rendezvous_ops, struct rendezvous_op)
		op_break(op, error);
}

void rendezvous_ops_free(struct peer *peer)
{
	struct rendezvous_op *op;

	/* Newest first, or freeing one would enter the operation behind it into the match table. */
	while ((op = table_last(&peer->rendezvous_ops, struct rendezvous_op))) {
		op_unpair(op, EPIPE);
		rendezvous_op_free(op);
	}
}
