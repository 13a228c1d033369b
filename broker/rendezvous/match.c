#include "broker/rendezvous/match.h"

#include <dgram/link.h>
#include <dgram/rendezvous.h>
#include <errno.h>

#include "broker/core/port.h"
#include "broker/rendezvous/match_table.h"
#include "broker/sites/link.h"
#include "broker/sites/site.h"

/* A client's operations of one direction on one pair of ports. */
struct pair {
	struct table_entry entry; /* in its peer */
	struct port *port;        /* the client's own port, which the pair pins; or NULL */
	struct rendezvous_op *first, *second;
};

static void op_stop_waiting(struct rendezvous_op *op)
{
	match_table_remove(op);
	timer_clear(&op->peer->bus->timers, &op->timeout);
}

/* Prepares the STARTED frame that tells an operation who its partner is. */
static void op_announce_partner(struct rendezvous_op *op, const struct frame *partner)
{
	op->pending_frame = *partner;
	op->pending_frame.type = FRAME_STARTED;
	op->pending_frame.to_site = 0;
	memset(op->pending_frame.data, 0, sizeof(op->pending_frame.data));
	op->pending_frame.meeting.size = partner->meeting.size;
	if (op->sends)
		op->pending_frame.from = op->meet.from;
}

/* Has a remote operation match again at the sender's site, so that its data need not pass here. */
static void op_redirect(struct rendezvous_op *op, const struct site *site, uint64_t token)
{
	op->pending_frame = (struct frame){
		.type = FRAME_REDIRECT,
		.meeting = { .site = site->number,
		             .token = { (uint32_t)token, (uint32_t)(token >> 32) } },
	};
	rendezvous_op_end(op, ECANCELED);
}

static void ops_match(struct rendezvous_op *op, struct rendezvous_op *other)
{
	struct bus *bus = op->peer->bus;

	op_stop_waiting(other);
	if (op->peer->site && other->peer->site) {
		const struct site *site = (op->sends ? op : other)->peer->site;
		uint64_t token = connection_global(bus->next_connection++, bus->site);

		op_redirect(op, site, token);
		op_redirect(other, site, token);
		return;
	}
	op->partner = other;
	other->partner = op;
	op_announce_partner(op, &other->meet);
	op_announce_partner(other, &op->meet);
	rendezvous_op_start(op, MIN(op->meet.meeting.size, other->meet.meeting.size));
}

/* Is this a remote operation on ports that this site does not export? */
static bool op_unexported(const struct rendezvous_op *op)
{
	const struct bus *bus = op->peer->bus;
	const struct frame *meet = &op->meet;

	return op->peer->site && meeting_token(meet) == 0 && !link_exports(bus, meet->to) &&
	       (meet->meeting.kind == MEET_SEND_FROM_ANY || !link_exports(bus, meet->from));
}

static void op_give_up(struct rendezvous_op *op)
{
	bool from_any = op->meet.meeting.kind == MEET_SEND_FROM_ANY;

	op->peer->bus->counters.transfers[from_any ? TRANSFER_DISCARDED : TRANSFER_TIMED_OUT]++;
	if (op_unexported(op))
		rendezvous_op_end(op, EACCES);
	else
		rendezvous_op_end(op, from_any ? 0 : ETIMEDOUT);
}

static void op_on_timeout(struct timer *timer)
{
	op_give_up(container_of(timer, struct rendezvous_op, timeout));
}

static void op_place_locally(struct rendezvous_op *op)
{
	struct bus *bus = op->peer->bus;
	const struct frame_meeting *meeting = &op->meet.meeting;
	struct rendezvous_op *other = match_table_find(op);

	if (other) {
		ops_match(op, other);
	} else if (meeting->kind == MEET_SEND_FROM_ANY || match_table_add(op) < 0) {
		op_give_up(op);
	} else if (meeting->kind != MEET_RECEIVE_ANY && meeting->timeout != 0) {
		op->timeout.fire = op_on_timeout;
		timer_set(&bus->timers, &op->timeout, bus->now + meeting->timeout * MILLISECOND);
	}
}

static void op_place_remotely(struct rendezvous_op *op)
{
	struct site *site = site_reach(op->peer->bus, op->meet.meeting.site);
	struct rendezvous_op *proxy = NULL;

	if (site) {
		uint32_t serial;

		do
			serial = site_next_serial(site);
		while (table_lookup(&site->peer->rendezvous_ops, table_key_pair(serial, true)));
		proxy = rendezvous_op_new(site->peer, op->payer, serial, true);
	}
	if (!proxy) {
		rendezvous_op_end(op, site ? ETIMEDOUT : EHOSTUNREACH);
		return;
	}
	proxy->sends = !op->sends;
	proxy->meet = proxy->pending_frame = op->meet;
	proxy->partner = op;
	op->partner = proxy;
	peer_schedule(site->peer, &proxy->outgoing);
}

static void op_place(struct rendezvous_op *op)
{
	if (bus_is_site(op->peer->bus, op->meet.meeting.site))
		op_place_locally(op);
	else
		op_place_remotely(op);
}

/* Two RECEIVE ANYs wait side by side, so that there is no instant when nobody is receiving. */
static bool op_takes_turns(const struct rendezvous_op *op)
{
	return op->meet.meeting.kind != MEET_RECEIVE_ANY;
}

void match_leave(struct rendezvous_op *op)
{
	struct pair *pair = op->pair;

	op_stop_waiting(op);
	if (!pair)
		return;
	op->pair = NULL;

	struct rendezvous_op *next = pair->first == op ? pair->second : NULL;

	if (pair->first == op)
		pair->first = pair->second;
	pair->second = NULL;
	if (!pair->first) {
		if (pair->port)
			pair->port->pins--;
		table_remove(&op->peer->pairs, &pair->entry);
		free(pair);
	} else if (next && op_takes_turns(next)) {
		op_place(next);
	}
}

/* Returns 0, or the errno that the operation ends with. */
static int pair_join(struct rendezvous_op *op)
{
	struct peer *peer = op->peer;
	const struct frame *meet = &op->meet;
	uint64_t own = op->sends ? meet->from : meet->to;
	struct port *port = own ? port_find(peer->bus, own) : NULL;
	struct pair *pair = table_find(&peer->pairs, struct pair, frame_pair_key(meet));

	if (own && !(port_held_by(port, peer) && port->queue.slot))
		return EACCES;
	if (pair && pair->second)
		return EBUSY;
	if (!pair) {
		pair = calloc(1, sizeof(*pair));
		if (!pair || table_add(&peer->pairs, &pair->entry, frame_pair_key(meet)) < 0) {
			free(pair);
			return ENOMEM;
		}
		pair->port = port;
		if (port)
			port->pins++;
	}
	*(pair->first ? &pair->second : &pair->first) = op;
	op->pair = pair;
	return 0;
}

/* Returns 0, or the errno that the operation ends with. */
static int op_check(const struct rendezvous_op *op)
{
	const struct peer *peer = op->peer;
	const struct policy *policy = peer->bus->policy;
	const struct frame *meet = &op->meet;
	uint32_t kind = meet->meeting.kind;
	bool may_lack_source = kind == MEET_SEND_FROM_ANY || kind == MEET_RECEIVE_ANY;

	if (kind > MEET_RECEIVE_ANY || !port_valid(meet->to) ||
	    !(port_valid(meet->from) || (meet->from == 0 && may_lack_source)))
		return EINVAL;
	if (kind == MEET_RECEIVE_ANY && (peer->site || meet->from || meet->meeting.site))
		return EINVAL;
	if (!peer->site && meeting_token(meet) != 0)
		return EINVAL;
	if (meet->meeting.size > DGRAM_TRANSFER_MAX)
		return EMSGSIZE;
	if (!bus_is_site(peer->bus, meet->to_site))
		return site_reach(peer->bus, meet->to_site) ||
		                       !bus_is_site(peer->bus, meet->meeting.site)
		               ? 0
		               : EHOSTUNREACH;
	if (op->sends && !peer->site && bus_is_site(peer->bus, meet->meeting.site) &&
	    !policy_allows(policy, policy_rule(policy, meet->to).send, &peer->identity))
		return EACCES;
	return 0;
}

void match_on_meet(struct peer *peer, const struct frame *frame)
{
	if (rendezvous_op_find(peer, frame)) {
		peer_fail(peer, "an operation whose serial is in use");
		return;
	}

	struct rendezvous_op *op = rendezvous_op_new(peer, peer->user, frame->serial, false);

	/* As the RFC has it, a full table answers like a timeout. */
	if (!op) {
		peer->bus->counters.transfers[TRANSFER_TIMED_OUT]++;
		peer_send_frame(peer, &(struct frame){ .type = FRAME_END,
		                                       .flags = peer->site ? FRAME_TO_PROXY : 0,
		                                       .serial = frame->serial,
		                                       .error = ETIMEDOUT });
		return;
	}
	op->meet = *frame;
	op->sends = meeting_sends(frame);
	peer_stamp_frame(peer, &op->meet);
	if (peer->site)
		op->meet.meeting.site = 0;

	int error = op_check(op);

	if (!error && !peer->site)
		error = pair_join(op);
	if (error)
		rendezvous_op_end(op, error);
	else if (!op->pair || op->pair->first == op || !op_takes_turns(op))
		op_place(op);
}

/* The proxy that a site's frame is for, if it still waits on behalf of an operation. */
static struct rendezvous_op *proxy_find(struct peer *peer, const struct frame *frame)
{
	struct rendezvous_op *proxy = rendezvous_op_find(peer, frame);

	return proxy && proxy->proxy && proxy->state == OP_WAITING && proxy->partner ? proxy : NULL;
}

void match_on_started(struct peer *peer, const struct frame *frame)
{
	struct rendezvous_op *proxy = proxy_find(peer, frame);
	struct frame partner = *frame;

	if (!proxy)
		return;
	peer_stamp_frame(peer, &partner);
	op_announce_partner(proxy->partner, &partner);
	rendezvous_op_start(proxy, MIN(frame->meeting.size, proxy->meet.meeting.size));
}

void match_on_redirect(struct peer *peer, const struct frame *frame)
{
	struct rendezvous_op *proxy = proxy_find(peer, frame);

	if (!proxy)
		return;

	struct rendezvous_op *op = proxy->partner;
	struct frame_meeting *meeting = &op->meet.meeting;

	rendezvous_op_free(proxy);
	meeting->site = frame->meeting.site;
	meeting->token[0] = frame->meeting.token[0];
	meeting->token[1] = frame->meeting.token[1];
	/* The partner was redirected too, and will come unless it has ended meanwhile. */
	meeting->timeout = DGRAM_SITE_SILENCE_MS;
	if (meeting->kind == MEET_SEND_FROM_ANY)
		meeting->kind = MEET_SEND;
	op_place(op);
}
