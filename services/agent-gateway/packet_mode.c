/*
 * Packet mode: whole packets between the clients of a port and one agent.
 *
 * A packet goes to the agent only when all of it is here, so no client can leave half a packet on
 * the connection. Packets are loaded and fetched side by side, so one client that stalls keeps only
 * its own room from the others, and that only until its deadline.
 */
#include "services/agent-gateway/request.h"

static struct request *first_of(struct list *line)
{
	return list_first(line, struct request, link);
}

static void *exchange_open(struct interface *interface)
{
	struct exchange *exchange = calloc(1, sizeof(*exchange));

	if (!exchange)
		return NULL;
	exchange->interface = interface;
	account_init(&exchange->outward, &interface->gateway->outward, interface->wake);
	account_init(&exchange->inward, &interface->gateway->inward, interface->wake);
	list_init(&exchange->everybody);
	list_init(&exchange->waiting);
	list_init(&exchange->loading);
	list_init(&exchange->ready);
	list_init(&exchange->asked);
	list_init(&exchange->receivers);
	list_init(&exchange->mailbox);
	return exchange;
}

static void exchange_close(void *state)
{
	struct exchange *exchange = state;
	size_t lost = 0;

	list_for_each(request, &exchange->everybody, struct request, everybody_link)
		request_finish(request, AGENT_GONE);
	for (struct parcel *parcel; (parcel = list_shift(&exchange->mailbox, struct parcel, link));
	     lost++)
		parcel_clear(&parcel);
	if (lost > 0)
		log_line("unprompted packets from %s that nobody received are lost: %zu",
		         exchange->interface->entry->id, lost);
	account_withdraw(&exchange->outward);
	account_withdraw(&exchange->inward);
	free(exchange);
}

/* Takes on a call or a receive. Returns AGENT_DONE, or why not. */
static enum agent_status exchange_enter(struct exchange *exchange,
                                        const struct dgram_message *message,
                                        const struct agent_datagram *datagram)
{
	bool calls = datagram->operation == AGENT_CALL;
	bool too_late = datagram->flags & AGENT_IF_CONNECTED && !exchange->interface->peer;

	if (calls && (datagram->size == 0 || datagram->size > DGRAM_AGENT_PACKET_MAX))
		return AGENT_MALFORMED;
	if (too_late && (calls || list_empty(&exchange->mailbox)))
		return AGENT_ABSENT;

	struct request *request = request_new(exchange, message, datagram);

	if (!request)
		return AGENT_BUSY;
	if (too_late)
		request->state = REQUEST_BEREFT;
	if (calls && datagram->size <= AGENT_INLINE_MAX)
		request_load(request);
	else
		list_append(calls ? &exchange->waiting : &exchange->receivers, &request->link);
	return AGENT_DONE;
}

static void exchange_on_datagram(struct exchange *exchange, const struct dgram_message *message)
{
	const struct agent_datagram datagram = agent_datagram_decode(message->data);
	struct request *request =
		request_find(exchange, message->sender.connection, datagram.ticket);
	enum agent_status refusal = AGENT_DONE;

	switch (agent_request_operation(&datagram)) {
	case AGENT_CALL:
	case AGENT_RECEIVE:
		/* Nobody could be given the outcome of one that is not a call. */
		refusal = request || !message->call ? AGENT_MALFORMED
		                                    : exchange_enter(exchange, message, &datagram);
		break;
	case AGENT_FETCH:
		if (request && request->state == REQUEST_OFFERED)
			request_fetch(request, message, &datagram);
		else
			refusal = AGENT_BROKEN;
		break;
	case AGENT_CANCEL:
		if (request)
			request_abandon(request);
		break;
	default:
		refusal = AGENT_MALFORMED;
	}
	if (refusal == AGENT_MALFORMED)
		log_limited(
			&exchange->interface->complaints,
			"refused a malformed datagram for %s; 'dgramctl agent call' sends packets",
			exchange->interface->entry->id);
	if (refusal != AGENT_DONE)
		agent_reply(exchange->interface->conn, message,
		            (struct agent_datagram){ .status = (uint8_t)refusal });
}

static void exchange_handle(void *state, const struct dgram_message *message)
{
	struct exchange *exchange = state;

	switch (message->kind) {
	case DGRAM_DATAGRAM:
		exchange_on_datagram(exchange, message);
		break;
	case DGRAM_CALLBACKS:
		dgram_sleep(exchange->interface->conn, NULL, 0);
		break;
	case DGRAM_ENDED:
	case DGRAM_NOT_RESTORED:
	case DGRAM_RECONNECTED: /* which has cut every call */
		list_for_each(request, &exchange->everybody, struct request, everybody_link)
			if (message->kind == DGRAM_RECONNECTED ||
			    request->message.sender.connection == message->sender.connection)
				request_abandon(request);
		break;
	default:
		break;
	}
}

static bool exchange_is_loading_from(struct exchange *exchange, uint64_t connection)
{
	list_for_each(request, &exchange->loading, struct request, link)
		if (request->message.sender.connection == connection)
			return true;
	return false;
}

/* One packet at a time from each client, so that none can take all the room and then stall. */
static void exchange_load(struct exchange *exchange)
{
	list_for_each(request, &exchange->waiting, struct request, link) {
		if (exchange_is_loading_from(exchange, request->message.sender.connection))
			continue;
		if (!account_affords(&exchange->outward, request->datagram.size))
			return;
		request_load(request);
	}
	account_withdraw(&exchange->outward);
}

/* One packet at a time, so that a call can be taken back until its first byte is due. */
static void exchange_write(struct exchange *exchange, struct peer *peer)
{
	struct request *request = first_of(&exchange->asked);

	if (!peer_flushed(peer))
		return;
	parcel_clear(&exchange->leaving);
	if (request && exchange->interface->entry->mute)
		request_finish(request, AGENT_DONE);
	if (!peer_ready(peer) || !(request = list_shift(&exchange->ready, struct request, link)))
		return;
	request->state = REQUEST_ASKED;
	request->earliest = peer_horizon(peer);
	list_append(&exchange->asked, &request->link);
	exchange->leaving = parcel_take(&request->parcel);
	peer_put(peer, exchange->leaving->data, exchange->leaving->size, true);
}

/* `position` is where the packet began. One that was on its way before a call cannot answer it. */
static void exchange_sort(struct exchange *exchange, struct parcel *parcel, uint64_t position)
{
	const struct entry *entry = exchange->interface->entry;
	struct request *oldest = first_of(&exchange->asked);
	bool marked =
		entry->mark[0] && strncmp(parcel->data, entry->mark, strlen(entry->mark)) == 0;

	if (!oldest || entry->mute || marked || position < oldest->earliest)
		list_append(&exchange->mailbox, &parcel->link);
	else
		request_answer(oldest, parcel);
}

static bool exchange_make_room(struct exchange *exchange, struct peer *peer, size_t size)
{
	struct interface *interface = exchange->interface;
	bool was_refused = exchange->inward.refused;

	if (account_affords(&exchange->inward, size)) {
		exchange->arriving = parcel_new(&exchange->inward, size);
		if (!exchange->arriving)
			peer_fail(peer, "out of memory");
	} else if (!was_refused && !list_empty(&exchange->mailbox) && !exchange->collector &&
	           list_empty(&exchange->receivers)) {
		log_limited(&interface->complaints,
		            "%s is held up by its unprompted packets; 'dgramctl agent receive' "
		            "takes them",
		            interface->entry->id);
	}
	return exchange->arriving != NULL;
}

static void exchange_read(struct exchange *exchange, struct peer *peer)
{
	for (size_t size; (size = peer_next_size(peer, DGRAM_AGENT_PACKET_MAX)) > 0;) {
		uint64_t position = peer_position(peer);

		if (!exchange->arriving && !exchange_make_room(exchange, peer, size))
			return;
		exchange->arriving->data = peer_take(peer);
		if (!exchange->arriving->data)
			return;
		exchange_sort(exchange, parcel_take(&exchange->arriving), position);
	}
}

static void exchange_deliver(struct exchange *exchange)
{
	struct request *first = first_of(&exchange->receivers);

	if (list_empty(&exchange->mailbox)) {
		list_for_each(request, &exchange->receivers, struct request, link)
			if (request->state == REQUEST_BEREFT)
				request_finish(request, AGENT_GONE);
	} else if (first && !exchange->collector) {
		exchange->collector = first;
		request_offer(first);
	}
}

static void exchange_advance(void *state)
{
	struct exchange *exchange = state;
	struct peer *peer = exchange->interface->peer;

	if (peer) {
		exchange_read(exchange, peer);
		exchange_write(exchange, peer);
		exchange_load(exchange);
	}
	exchange_deliver(exchange);
}

/* What the agent has sent in full can still be fetched. Whoever waits for more is told. */
static void exchange_depart(void *state)
{
	struct exchange *exchange = state;

	list_for_each(request, &exchange->everybody, struct request, everybody_link) {
		if (request->state == REQUEST_RECEIVING)
			request->state = REQUEST_BEREFT;
		else if (request->state <= REQUEST_ABANDONED)
			request_finish(request, AGENT_GONE);
	}
	parcel_clear(&exchange->leaving);
	parcel_clear(&exchange->arriving);
	account_withdraw(&exchange->outward);
	account_withdraw(&exchange->inward);
	exchange_deliver(exchange);
}

static bool exchange_has_work_left(const void *state)
{
	const struct exchange *exchange = state;

	return exchange->count > 0 || !list_empty(&exchange->mailbox);
}

const struct mode packet_mode = {
	.open = exchange_open,
	.close = exchange_close,
	.handle = exchange_handle,
	.advance = exchange_advance,
	.depart = exchange_depart,
	.has_work_left = exchange_has_work_left,
};
