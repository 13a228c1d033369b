#include "broker/messaging/reply.h"

#include <errno.h>

#include "broker/core/port_usage.h"
#include "broker/messaging/call.h"
#include "broker/messaging/flow.h"
#include "broker/messaging/permission.h"

/* Queues a datagram on the payer's account, up to `slack` past the port's depth. */
static enum outcome reply_queue(struct peer *sender, const struct frame *frame, struct user *payer,
                                uint32_t slack, uint64_t reader)
{
	AUTO_USAGE struct port_usage *usage = NULL;
	int result = port_usage_get(&usage, payer, frame->to_site, frame->to);

	if (result < 0)
		return result == -EHOSTUNREACH ? LOST_SITE : LOST_NO_ROOM;
	if (usage->port->reply)
		return LOST_ORPHANED;

	int permission = payer == sender->user ? permission_to_send(sender, usage->port) : 0;

	if (permission < 0 && permission != -EHOSTUNREACH)
		return LOST_REFUSED;
	queue_reap(usage->port);
	if (quota_left(payer, QUOTA_DATAGRAMS) == 0)
		queues_reap(sender->bus);

	bool has_room = port_usage_room(usage) > 0 ||
	                (slack > 0 && usage->queued < usage->port->rule.depth + slack);

	/* A server that has to pay for a reply pays from at most half of its quota. */
	uint32_t spared = reader && payer == sender->user ? payer->used[QUOTA_DATAGRAMS] : 0;

	if (!has_room || quota_left(payer, QUOTA_DATAGRAMS) <= spared)
		return LOST_NO_ROOM;

	struct datagram *datagram = datagram_add(usage, frame, sender);

	if (datagram)
		datagram->reader = reader;
	return OUTCOME_IN_FLIGHT;
}

/* Returns OUTCOME_IN_FLIGHT, or why the reply is lost. */
static enum outcome reply_deliver(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find_at(peer->bus, frame->to_site, frame->to);
	const struct port *source = port_find(peer->bus, frame->from);
	bool addressed = frame->type == FRAME_REPLY;

	/* A client that has given a port away may still answer what it had received there. */
	if (!(addressed && source && source->giver == peer->stamp.connection) &&
	    permission_for_source_number(peer, frame->from) < 0)
		return LOST_REFUSED;
	if (!addressed && !(port && port->reply))
		return reply_queue(peer, frame, peer->user, CREDIT_MOST, 0);
	if (!addressed || frame->serial != 0) {
		struct reply_port *reply = call_find_reply_port(peer->bus, frame);

		return reply ? call_answer(reply, peer, frame) : LOST_LATE;
	}
	if (!bus_is_site(peer->bus, frame->to_site))
		return reply_queue(peer, frame, peer->user, 0, frame->connection);

	struct peer *asker = peer_find(peer->bus, frame->connection);

	if (!asker)
		return LOST_ORPHANED;

	/* The asker pays if it has a flow to this server, so not reading costs only the asker. */
	struct user *payer = flow_exists(asker, frame->from, frame->to) ? asker->user : peer->user;

	return reply_queue(peer, frame, payer, 0, frame->connection);
}

void reply_on_send(struct peer *peer, const struct frame *frame)
{
	if (frame->type == FRAME_REPLY && frame->flags & FRAME_FAIL) {
		call_decline(call_find_reply_port(peer->bus, frame), peer, frame);
		return;
	}
	enum outcome outcome = reply_deliver(peer, frame);

	if (outcome_is_loss(outcome))
		counters_lose(&peer->bus->counters, outcome);
}

int reply_send_or_refuse(struct peer *peer, const struct frame *frame)
{
	switch (reply_deliver(peer, frame)) {
	case OUTCOME_IN_FLIGHT:
		return 0;
	case LOST_REFUSED:
		return -EACCES;
	case LOST_NO_ROOM:
		return -ENOBUFS;
	default:
		return -EPIPE;
	}
}
