#include "broker/core/call.h"

#include <errno.h>

#include "broker/core/holding.h"
#include "broker/core/monitor.h"
#include "broker/core/permit.h"

struct call {
	struct table_entry entry; /* in its caller, by serial */
	struct outgoing outgoing;
	struct peer *caller;
	uint32_t serial;
	bool while_held;

	/* Until it has ended: */
	struct port *server;
	struct list server_link;
	struct reply_port *reply;
	struct datagram *request; /* NULL once it has left the queue */
	bool received;

	struct frame outcome;
};

static struct frame failure_frame(uint32_t serial, int error)
{
	return (struct frame){ .type = FRAME_FAILURE, .serial = serial, .error = (uint32_t)error };
}

static void answers_end(struct peer *peer, uint32_t count, enum fate fate)
{
	peer->bus->answers_under_way -= count;
	peer->bus->counters.fates[fate] += count;
	if (fate == FATE_RECEIVED)
		peer->received += count;
}

void answers_settle(struct peer *peer)
{
	uint32_t unsettled = peer->answers_written - peer->answers_settled;

	if (unsettled == 0)
		return;

	uint32_t claimed = peer->page ? peer->page->answers : peer->answers_written;
	uint32_t count = count_before(claimed, peer->answers_settled)
	                         ? 0
	                         : SMALLER(claimed - peer->answers_settled, unsettled);

	peer->answers_settled += count;
	answers_end(peer, count, FATE_RECEIVED);
}

static void call_free(struct call *call)
{
	list_remove(&call->outgoing.link);
	table_remove(&call->caller->calls, &call->entry);
	quota_free(call->caller->user, QUOTA_CALLS, call);
}

static size_t call_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct call *call = container_of(outgoing, struct call, outgoing);

	(void)room;
	frames[0] = call->outcome;
	if (call->outcome.type == FRAME_ANSWER) {
		answers_settle(call->caller);
		call->caller->answers_written++;
	}
	call_free(call);
	return 1;
}

static void call_end(struct call *call, struct frame outcome)
{
	call->outcome = outcome;
	if (call->request)
		queue_withdraw(call->request, call->reply->offered);
	call->reply->call = NULL;
	if (call->received && outcome.type != FRAME_ANSWER)
		port_rest(call->reply->port);
	else
		reply_port_close(call->reply->port);
	list_remove(&call->server_link);
	port_release(call->server);
	peer_schedule(call->caller, &call->outgoing);
}

static void call_fail(struct call *call, int error)
{
	if (!call->outcome.type)
		call_end(call, failure_frame(call->serial, error));
}

void call_request_pushed(struct call *call, const struct peer *holder)
{
	call->reply->offered = holder != NULL;
	if (holder)
		call->reply->server_uid = holder->stamp.uid;
}

void call_request_ended(struct call *call, enum fate fate)
{
	call->request = NULL;
	call->received = fate == FATE_RECEIVED;
	if (!call->received)
		call_fail(call, fate == LOST_EXPIRED ? ETIME : ECONNABORTED);
}

enum fate call_answer(struct reply_port *reply, struct peer *server, const struct frame *frame)
{
	struct call *call = reply->call;
	bool addressed = frame->type == FRAME_REPLY;

	if (!reply_port_takes(reply, server))
		return addressed && !reply->offered ? LOST_LATE : LOST_REFUSED;
	if (!call) {
		reply_port_close(reply->port);
		return LOST_LATE;
	}
	if (addressed &&
	    (frame->serial != call->serial || frame->connection != call->caller->stamp.connection))
		return LOST_LATE;

	struct frame answer = *frame;
	struct bus *bus = server->bus;

	answer.type = FRAME_ANSWER;
	answer.flags = 0;
	answer.serial = call->serial;
	if (answer.from == 0)
		answer.from = port_number(call->server);
	frame_set_stamp(&answer, &server->stamp);
	server->sent++;
	bus->counters.accepted++;
	bus->answers_under_way++;
	if (!list_empty(&bus->monitors))
		monitors_show(bus, &answer, true);
	call_end(call, answer);
	return FATE_RECEIVED;
}

static int call_check(const struct peer *peer, const struct port *server, const struct frame *frame)
{
	if (server->reply)
		return -EACCES;
	if (frame->flags & FRAME_NEED_HOLDER && !holding_alive(server))
		return -ECONNREFUSED;
	return permit_send(peer, server);
}

static int call_new(struct peer *peer, struct share *share, const struct frame *frame)
{
	int result;
	struct call *call = quota_allocate(peer->user, QUOTA_CALLS, sizeof(*call), &result);

	if (!call)
		return result;
	if (table_add(&peer->calls, &call->entry, table_key(frame->serial)) < 0) {
		quota_free(peer->user, QUOTA_CALLS, call);
		return -ENOMEM;
	}
	call->caller = peer;
	outgoing_init(&call->outgoing, call_write);
	result = reply_port_open(&call->reply, peer->user);
	if (result < 0) {
		call_free(call);
		return result;
	}
	call->serial = frame->serial;
	call->while_held = frame->flags & FRAME_WHILE_HELD;
	call->reply->call = call;
	call->server = port_reference(share->port);
	list_append(&call->server->calls, &call->server_link);

	struct frame request = *frame;

	request.from = port_number(call->reply->port);
	call->request = queue_append(share, &request, peer);
	if (call->request)
		call->request->call = call;
	else
		call_fail(call, ENOMEM);
	return 0;
}

void call_on_call(struct peer *peer, const struct frame *frame)
{
	if (frame->serial == 0 || table_lookup(&peer->calls, table_key(frame->serial))) {
		peer_fail(peer, "a call whose serial is 0 or in use");
		return;
	}

	AUTO_SHARE struct share *share = NULL;
	int result = share_get(&share, peer->user, frame->to_site, frame->to);

	if (result == 0)
		result = call_check(peer, share->port, frame);
	if (result == 0)
		result = call_new(peer, share, frame);
	if (result < 0) {
		struct frame failure = failure_frame(
			frame->serial, -counters_refuse(&peer->bus->counters, result));

		peer_send_frame(peer, &failure);
	}
}

void call_on_cancel(struct peer *peer, const struct frame *frame)
{
	struct call *call = table_find(&peer->calls, struct call, table_key(frame->serial));

	if (call)
		call_fail(call, ECANCELED);
}

void calls_lose_server(struct port *port)
{
	list_for_each(call, &port->calls, struct call, server_link) {
		if (call->received && call->while_held)
			call_fail(call, EPIPE);
	}
}

void calls_free(struct peer *peer)
{
	table_for_each(call, &peer->calls, struct call) {
		call_fail(call, ECANCELED);
		if (call->outcome.type == FRAME_ANSWER)
			answers_end(peer, 1, LOST_ORPHANED);
		call_free(call);
	}
	answers_settle(peer);
	answers_end(peer, peer->answers_written - peer->answers_settled, LOST_ORPHANED);
}
