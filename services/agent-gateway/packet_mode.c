#include "services/agent-gateway/packet_mode.h"

#include "services/agent-gateway/request.h"
#include "util/invariant.h"

static struct request *first_of(struct list *queue)
{
	return list_first(queue, struct request, node);
}

static struct quota_rule packet_mode_quota_rule(struct accounts *accounts, unsigned quota)
{
	(void)accounts, (void)quota;
	return (struct quota_rule){ "requests to one agent", USER_REQUESTS_MAX, LEAST_REQUESTS };
}

static void *packet_mode_open(struct interface *interface)
{
	struct packet_mode *mode = calloc(1, sizeof(*mode));

	if (!mode)
		return NULL;
	mode->interface = interface;
	budget_init(&mode->outbound, &interface->gateway->outbound, interface->wake);
	budget_init(&mode->inbound, &interface->gateway->inbound, interface->wake);
	mode->accounts.rule = packet_mode_quota_rule;
	mode->accounts.refused = account_log_refusal;
	client_watches_init(&mode->watches, interface->conn);
	list_init(&mode->all);
	list_init(&mode->waiting);
	list_init(&mode->loading);
	list_init(&mode->ready);
	list_init(&mode->asked);
	list_init(&mode->receivers);
	list_init(&mode->unprompted);
	return mode;
}

static void packet_mode_close(void *state)
{
	struct packet_mode *mode = state;
	size_t lost = 0;

	list_for_each(request, &mode->all, struct request, all_node)
		request_finish(request, AGENT_GONE);
	for (struct packet_buffer *buffer;
	     (buffer = list_shift(&mode->unprompted, struct packet_buffer, node)); lost++)
		packet_buffer_clear(&buffer);
	if (lost > 0)
		log_line("unprompted packets from %s that nobody received are lost: %zu",
		         mode->interface->entry->id, lost);
	budget_stop_waiting(&mode->outbound);
	budget_stop_waiting(&mode->inbound);
	client_watches_clear(&mode->watches);
	invariant(mode->count == 0 && mode->outbound.used == 0 && mode->inbound.used == 0);
	free(mode);
}

/* Starts a call or a receive. Returns AGENT_DONE, or the status with which to refuse it. */
static enum agent_status packet_mode_accept(struct packet_mode *mode,
                                            const struct dgram_message *message,
                                            const struct agent_datagram *datagram)
{
	bool calls = datagram->operation == AGENT_CALL;
	bool too_late = datagram->flags & AGENT_IF_CONNECTED && !mode->interface->agent;

	if (calls && (datagram->size == 0 || datagram->size > DGRAM_AGENT_PACKET_MAX))
		return AGENT_MALFORMED;
	if (too_late && (calls || list_empty(&mode->unprompted)))
		return AGENT_ABSENT;

	struct request *request = request_new(mode, message, datagram);

	if (!request)
		return AGENT_BUSY;
	if (too_late)
		request->state = REQUEST_DRAINING;
	if (calls && datagram->size <= AGENT_INLINE_MAX)
		request_load(request);
	else
		list_append(calls ? &mode->waiting : &mode->receivers, &request->node);
	return AGENT_DONE;
}

static void packet_mode_on_datagram(struct packet_mode *mode, const struct dgram_message *message)
{
	const struct agent_datagram datagram = agent_datagram_decode(message->data);
	struct request *request = request_find(mode, message->sender.connection, datagram.ticket);
	enum agent_status refusal = AGENT_DONE;

	switch (agent_request_operation(&datagram)) {
	case AGENT_CALL:
	case AGENT_RECEIVE:
		/* The datagram must be a bus call, or the outcome could not be returned. */
		refusal = request || !message->call ? AGENT_MALFORMED
		                                    : packet_mode_accept(mode, message, &datagram);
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
			&mode->interface->warnings,
			"refused a malformed datagram for %s; 'dgramctl agent call' sends packets",
			mode->interface->entry->id);
	if (refusal != AGENT_DONE)
		agent_reply(mode->interface->conn, message,
		            (struct agent_datagram){ .status = (uint8_t)refusal });
}

static void packet_mode_handle(void *state, const struct dgram_message *message)
{
	struct packet_mode *mode = state;

	switch (message->kind) {
	case DGRAM_DATAGRAM:
		packet_mode_on_datagram(mode, message);
		break;
	case DGRAM_CALLBACKS:
		dgram_sleep(mode->interface->conn, NULL, 0);
		break;
	case DGRAM_ENDED:
	case DGRAM_NOT_RESTORED:
	case DGRAM_RECONNECTED: /* every call was cut with the old connection */
		list_for_each(request, &mode->all, struct request, all_node)
			if (message->kind == DGRAM_RECONNECTED ||
			    request->message.sender.connection == message->sender.connection)
				request_abandon(request);
		break;
	default:
		break;
	}
}

static bool packet_mode_is_loading_from(struct packet_mode *mode, uint64_t connection)
{
	list_for_each(request, &mode->loading, struct request, node)
		if (request->message.sender.connection == connection)
			return true;
	return false;
}

/* Loads one packet at a time from each client, so that none can take all the room and stall. */
static void packet_mode_load(struct packet_mode *mode)
{
	list_for_each(request, &mode->waiting, struct request, node) {
		if (packet_mode_is_loading_from(mode, request->message.sender.connection))
			continue;
		if (!budget_affords(&mode->outbound, request->datagram.size))
			return;
		request_load(request);
	}
	budget_stop_waiting(&mode->outbound);
}

/* Writes one packet at a time, so that a call can be cancelled until its first byte is sent. */
static void packet_mode_write(struct packet_mode *mode, struct agent_conn *agent)
{
	struct request *request = first_of(&mode->asked);

	if (!agent_conn_flushed(agent))
		return;
	packet_buffer_clear(&mode->sending);
	if (request && mode->interface->entry->mute)
		request_finish(request, AGENT_DONE);
	if (!agent_conn_ready(agent) || !(request = list_shift(&mode->ready, struct request, node)))
		return;
	request->state = REQUEST_ASKED;
	request->earliest = agent_conn_end_position(agent);
	list_append(&mode->asked, &request->node);
	mode->sending = packet_buffer_take(&request->buffer);
	agent_conn_send(agent, mode->sending->data, mode->sending->size, true);
}

/*
 * Decides whether a packet answers the oldest call or is unprompted. `position` is where the packet
 * began in the agent's output: a packet that began before the call was sent cannot answer it.
 */
static void packet_mode_route(struct packet_mode *mode, struct packet_buffer *buffer,
                              uint64_t position)
{
	const struct entry *entry = mode->interface->entry;
	struct request *oldest = first_of(&mode->asked);
	bool marked =
		entry->mark[0] && strncmp(buffer->data, entry->mark, strlen(entry->mark)) == 0;

	if (!oldest || entry->mute || marked || position < oldest->earliest)
		list_append(&mode->unprompted, &buffer->node);
	else
		request_answer(oldest, buffer);
}

static bool packet_mode_make_room(struct packet_mode *mode, struct agent_conn *agent, size_t size)
{
	struct interface *interface = mode->interface;
	bool was_refused = mode->inbound.refused;

	if (budget_affords(&mode->inbound, size)) {
		mode->receiving = packet_buffer_new(&mode->inbound, size);
		if (!mode->receiving)
			agent_conn_fail(agent, "out of memory");
	} else if (!was_refused && !list_empty(&mode->unprompted) && !mode->offered_to &&
	           list_empty(&mode->receivers)) {
		log_limited(&interface->warnings,
		            "%s is held up by its unprompted packets; 'dgramctl agent receive' "
		            "takes them",
		            interface->entry->id);
	}
	return mode->receiving != NULL;
}

static void packet_mode_read(struct packet_mode *mode, struct agent_conn *agent)
{
	for (size_t size; (size = agent_conn_next_size(agent, DGRAM_AGENT_PACKET_MAX)) > 0;) {
		uint64_t position = agent_conn_position(agent);

		if (!mode->receiving && !packet_mode_make_room(mode, agent, size))
			return;
		mode->receiving->data = agent_conn_take(agent);
		if (!mode->receiving->data)
			return;
		packet_mode_route(mode, packet_buffer_take(&mode->receiving), position);
	}
}

static void packet_mode_deliver(struct packet_mode *mode)
{
	struct request *first = first_of(&mode->receivers);

	if (list_empty(&mode->unprompted)) {
		list_for_each(request, &mode->receivers, struct request, node)
			if (request->state == REQUEST_DRAINING)
				request_finish(request, AGENT_GONE);
	} else if (first && !mode->offered_to) {
		mode->offered_to = first;
		request_offer(first);
	}
}

static void packet_mode_advance(void *state)
{
	struct packet_mode *mode = state;
	struct agent_conn *agent = mode->interface->agent;

	if (agent) {
		packet_mode_read(mode, agent);
		packet_mode_write(mode, agent);
		packet_mode_load(mode);
	}
	packet_mode_deliver(mode);
}

/* Whole packets from the agent can still be fetched. Requests that need more get AGENT_GONE. */
static void packet_mode_disconnected(void *state)
{
	struct packet_mode *mode = state;

	list_for_each(request, &mode->all, struct request, all_node) {
		if (request->state == REQUEST_RECEIVING)
			request->state = REQUEST_DRAINING;
		else if (request->state <= REQUEST_ABANDONED)
			request_finish(request, AGENT_GONE);
	}
	packet_buffer_clear(&mode->sending);
	packet_buffer_clear(&mode->receiving);
	budget_stop_waiting(&mode->outbound);
	budget_stop_waiting(&mode->inbound);
	packet_mode_deliver(mode);
}

static bool packet_mode_has_work_left(const void *state)
{
	const struct packet_mode *mode = state;

	return mode->count > 0 || !list_empty(&mode->unprompted);
}

const struct mode_ops packet_mode_ops = {
	.open = packet_mode_open,
	.close = packet_mode_close,
	.handle = packet_mode_handle,
	.advance = packet_mode_advance,
	.disconnected = packet_mode_disconnected,
	.has_work_left = packet_mode_has_work_left,
};
