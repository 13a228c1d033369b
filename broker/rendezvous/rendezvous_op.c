#include "broker/rendezvous/rendezvous_op.h"

#include <errno.h>
#include <string.h>

#include "broker/rendezvous/match.h"

static struct frame party_frame(const struct party *party, enum frame_type type)
{
	return (struct frame){
		.type = (uint8_t)type,
		.flags = party->peer->site && !party->proxy ? FRAME_TO_PROXY : 0,
		.serial = party->serial,
	};
}

static void party_drop_ring(struct party *party)
{
	quota_refund(party->payer, QUOTA_CREDIT, party->capacity);
	party->capacity = 0;
	free(party->ring);
	party->ring = NULL;
}

void party_free(struct party *party)
{
	struct user *payer = party->payer;

	if (party->partner)
		party->partner->partner = NULL;
	meeting_leave(party);
	party_drop_ring(party);
	list_remove(&party->outgoing.link);
	table_remove(&party->peer->parties, &party->entry);
	quota_free(payer, QUOTA_OPERATIONS, party);
	user_release(payer);
}

/* How many frames a sender may have sent, with the room that its partner's ring has now. */
static uint32_t sender_allowance(const struct party *sender)
{
	const struct party *receiver = sender->partner;

	return receiver ? MIN(receiver->moved + receiver->capacity, sender->total) : sender->limit;
}

static bool sender_owed_window(const struct party *sender)
{
	uint32_t allowance = sender_allowance(sender);

	return allowance > sender->limit &&
	       (allowance == sender->total ||
	        allowance - sender->limit >= sender->partner->capacity / 4);
}

static bool receiver_can_write(const struct party *receiver)
{
	return receiver->moved < MIN(receiver->filled, receiver->limit);
}

static size_t receiver_write(struct party *receiver, struct frame *frames, size_t room)
{
	const struct frame header = party_frame(receiver, FRAME_DATA);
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

static size_t party_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct party *party = container_of(outgoing, struct party, outgoing);

	if (party->news.type) {
		frames[0] = party->news;
		frames[0].serial = party->serial;
		frames[0].flags = party_frame(party, 0).flags;
		party->news.type = 0;
		peer_schedule(party->peer, outgoing);
		return 1;
	}
	if (party->state == PARTY_ENDED) {
		frames[0] = party_frame(party, FRAME_END);
		frames[0].error = (uint32_t)party->error;
		party_free(party);
		return 1;
	}
	if (!party->sends)
		return receiver_write(party, frames, room);
	if (party->state != PARTY_STARTED || !sender_owed_window(party))
		return 0;
	frames[0] = party_frame(party, FRAME_WINDOW);
	frames[0].limit = party->limit = sender_allowance(party);
	return 1;
}

struct party *party_new(struct peer *peer, struct user *payer, uint32_t serial, bool proxy)
{
	int result;
	struct party *party = quota_allocate(payer, QUOTA_OPERATIONS, sizeof(*party), &result);

	if (!party)
		return NULL;
	if (table_add(&peer->parties, &party->entry, table_key_pair(serial, proxy)) < 0) {
		quota_free(payer, QUOTA_OPERATIONS, party);
		return NULL;
	}
	party->peer = peer;
	party->payer = user_reference(payer);
	party->serial = serial;
	party->proxy = proxy;
	outgoing_init(&party->outgoing, party_write);
	return party;
}

struct party *party_find(struct peer *peer, const struct frame *frame)
{
	return table_recall(&peer->parties, struct party,
	                    table_key_pair(frame->serial, (frame->flags & FRAME_TO_PROXY) != 0));
}

void party_end(struct party *party, int error)
{
	if (party->state == PARTY_ENDED)
		return;
	party->state = PARTY_ENDED;
	party->error = error;
	party_drop_ring(party);
	peer_schedule(party->peer, &party->outgoing);
	meeting_leave(party);
}

/* Has its peer been given everything? Then the transfer no longer depends on the sender. */
static bool receiver_has_all(const struct party *party)
{
	return !party->sends && party->state == PARTY_STARTED && party->moved == party->total;
}

/* Parts a party from its partner, which ends with `error` unless it can do without. */
static void party_part(struct party *party, int error)
{
	struct party *partner = party->partner;

	if (!partner)
		return;
	party->partner = partner->partner = NULL;
	if (receiver_has_all(partner))
		return;
	if (party->state == PARTY_STARTED && error)
		party->peer->bus->counters.transfers[TRANSFER_BROKEN]++;
	party_end(partner, error);
}

static void party_break(struct party *party, int error)
{
	party_part(party, error);
	party_end(party, error);
}

void party_start(struct party *party, uint32_t size)
{
	struct party *sender = party->sends ? party : party->partner, *receiver = sender->partner;
	struct user *payer = receiver->payer;
	uint32_t total = (size + DGRAM_LEN - 1) / DGRAM_LEN;
	uint32_t affordable = MAX(quota_left(payer, QUOTA_CREDIT) / 4, RING_FRAMES_LEAST);

	sender->state = receiver->state = PARTY_STARTED;
	sender->total = receiver->total = total;
	/* A client's socket is all the flow control that it needs. A site shares its stream. */
	receiver->limit = receiver->peer->site ? 0 : total;
	receiver->capacity = MIN(MIN(total, RING_FRAMES_MOST), affordable);
	quota_charge(payer, QUOTA_CREDIT, receiver->capacity);
	peer_schedule(sender->peer, &sender->outgoing);
	peer_schedule(receiver->peer, &receiver->outgoing);
	if (total > 0 && !(receiver->ring = reallocarray(NULL, receiver->capacity, DGRAM_LEN)))
		party_break(party, ENOMEM);
}

/* Frames for a party that has ended are no fault: its peer has yet to hear. */
size_t party_on_data(struct peer *peer, const struct frame *frames, size_t count)
{
	struct party *sender = party_find(peer, frames);
	uint32_t run = (uint32_t)frames_alike(frames, count);

	if (!sender || sender->state == PARTY_ENDED)
		return run;
	if (!sender->sends || run > sender->limit - sender->moved || !sender->partner) {
		peer_fail(peer, "data sent outside its window");
		return run;
	}

	struct party *receiver = sender->partner;

	for (uint32_t i = 0; i < run; i++)
		memcpy(receiver->ring[(receiver->filled + i) % receiver->capacity], frames[i].data,
		       DGRAM_LEN);
	sender->moved += run;
	receiver->filled += run;
	peer_schedule(receiver->peer, &receiver->outgoing);
	return run;
}

void party_on_window(struct peer *peer, const struct frame *frame)
{
	struct party *receiver = party_find(peer, frame);

	if (!receiver || receiver->sends || receiver->state != PARTY_STARTED)
		return;
	receiver->limit = frame->limit;
	peer_schedule(peer, &receiver->outgoing);
}

void party_on_end(struct peer *peer, const struct frame *frame)
{
	struct party *party = party_find(peer, frame);

	if (!party)
		return;

	/* Success is a receiver's word that it has it all, or a site's that nobody listens. */
	bool discarded = party->proxy && party->state == PARTY_WAITING &&
	                 party->request.meeting.kind == MEET_SEND_FROM_ANY;

	if (frame->error == 0 && receiver_has_all(party))
		peer->bus->counters.transfers[TRANSFER_DONE]++;
	/* The next RECEIVE must be in the table by the time that the next SEND looks there. */
	if (!party->sends)
		meeting_leave(party);
	if (frame->error == 0 && (receiver_has_all(party) || discarded))
		party_part(party, 0);
	else
		party_part(party, party->proxy && frame->error ? (int)frame->error : EPIPE);
	party_free(party);
}

void parties_break(struct peer *peer, int error)
{
	table_for_each(party, &peer->parties, struct party)
		party_break(party, error);
}

void parties_free(struct peer *peer)
{
	struct party *party;

	/* Newest first, so that none that waits behind another gets its turn. */
	while ((party = table_last(&peer->parties, struct party))) {
		party_part(party, EPIPE);
		party_free(party);
	}
}
