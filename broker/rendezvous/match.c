#include "broker/rendezvous/match.h"

#include <dgram/link.h>
#include <dgram/rendezvous.h>
#include <errno.h>

#include "broker/messaging/binding.h"
#include "broker/rendezvous/match_table.h"
#include "broker/sites/link.h"
#include "broker/sites/site.h"

/* A client's operations of one direction on one pair of ports. */
struct pair {
	struct table_entry entry; /* in its peer */
	struct port *port;        /* the client's own, or NULL */
	struct party *first, *second;
};

static void party_unseat(struct party *party)
{
	bench_rise(party);
	timer_clear(&party->peer->bus->timers, &party->timeout);
}

/* Tells a party whom it has met. */
static void party_introduce(struct party *party, const struct frame *partner)
{
	party->news = *partner;
	party->news.type = FRAME_STARTED;
	party->news.to_site = 0;
	memset(party->news.data, 0, sizeof(party->news.data));
	party->news.meeting.size = partner->meeting.size;
	if (party->sends)
		party->news.from = party->request.from;
}

/* Sends a party of another site on to the sender's, so that the data need not come through here. */
static void party_redirect(struct party *party, const struct site *site, uint64_t token)
{
	party->news = (struct frame){
		.type = FRAME_REDIRECT,
		.meeting = { .site = site->number,
		             .token = { (uint32_t)token, (uint32_t)(token >> 32) } },
	};
	party_end(party, ECANCELED);
}

static void parties_join(struct party *party, struct party *other)
{
	struct bus *bus = party->peer->bus;

	party_unseat(other);
	if (party->peer->site && other->peer->site) {
		const struct site *site = (party->sends ? party : other)->peer->site;
		uint64_t token = connection_abroad(bus->next_connection++, bus->site);

		party_redirect(party, site, token);
		party_redirect(other, site, token);
		return;
	}
	party->partner = other;
	other->partner = party;
	party_introduce(party, &other->request);
	party_introduce(other, &party->request);
	party_start(party, MIN(party->request.meeting.size, other->request.meeting.size));
}

/* Is this a party of another site that nothing here was opened to? */
static bool party_uninvited(const struct party *party)
{
	const struct bus *bus = party->peer->bus;
	const struct frame *request = &party->request;

	return party->peer->site && meeting_token(request) == 0 &&
	       !link_exports(bus, request->to) &&
	       (request->meeting.kind == MEET_SEND_FROM_ANY || !link_exports(bus, request->from));
}

static void party_give_up(struct party *party)
{
	bool from_any = party->request.meeting.kind == MEET_SEND_FROM_ANY;

	party->peer->bus->counters.transfers[from_any ? TRANSFER_DISCARDED : TRANSFER_TIMED_OUT]++;
	if (party_uninvited(party))
		party_end(party, EACCES);
	else
		party_end(party, from_any ? 0 : ETIMEDOUT);
}

static void party_on_timeout(struct timer *timer)
{
	party_give_up(container_of(timer, struct party, timeout));
}

static void party_place_here(struct party *party)
{
	struct bus *bus = party->peer->bus;
	const struct frame_meeting *meeting = &party->request.meeting;
	struct party *other = bench_find_partner(party);

	if (other) {
		parties_join(party, other);
	} else if (meeting->kind == MEET_SEND_FROM_ANY || bench_sit(party) < 0) {
		party_give_up(party);
	} else if (meeting->kind != MEET_RECEIVE_ANY && meeting->timeout != 0) {
		party->timeout.ring = party_on_timeout;
		timer_set(&bus->timers, &party->timeout, bus->now + meeting->timeout * MILLISECOND);
	}
}

static void party_place_abroad(struct party *party)
{
	struct site *site = site_reach(party->peer->bus, party->request.meeting.site);
	struct party *proxy = NULL;

	if (site) {
		uint32_t serial;

		do
			serial = site_next_serial(site);
		while (table_lookup(&site->peer->parties, table_key_pair(serial, true)));
		proxy = party_new(site->peer, party->payer, serial, true);
	}
	if (!proxy) {
		party_end(party, site ? ETIMEDOUT : EHOSTUNREACH);
		return;
	}
	proxy->sends = !party->sends;
	proxy->request = proxy->news = party->request;
	proxy->partner = party;
	party->partner = proxy;
	peer_schedule(site->peer, &proxy->outgoing);
}

static void party_place(struct party *party)
{
	if (site_is_here(party->peer->bus, party->request.meeting.site))
		party_place_here(party);
	else
		party_place_abroad(party);
}

/* Two of them wait side by side, so that there is no instant when nobody is receiving. */
static bool party_takes_turns(const struct party *party)
{
	return party->request.meeting.kind != MEET_RECEIVE_ANY;
}

void meeting_leave(struct party *party)
{
	struct pair *pair = party->pair;

	party_unseat(party);
	if (!pair)
		return;
	party->pair = NULL;

	struct party *next = pair->first == party ? pair->second : NULL;

	if (pair->first == party)
		pair->first = pair->second;
	pair->second = NULL;
	if (!pair->first) {
		if (pair->port)
			pair->port->binding->pair_count--;
		table_remove(&party->peer->pairs, &pair->entry);
		free(pair);
	} else if (next && party_takes_turns(next)) {
		party_place(next);
	}
}

/* Returns 0, or the errno that the party ends with. */
static int pair_join(struct party *party)
{
	struct peer *peer = party->peer;
	const struct frame *request = &party->request;
	uint64_t own = party->sends ? request->from : request->to;
	struct port *port = own ? port_find(peer->bus, own) : NULL;
	struct pair *pair = table_find(&peer->pairs, struct pair, frame_pair_key(request));

	if (own && !(port_held_by(port, peer) && port->queue.slot))
		return EACCES;
	if (pair && pair->second)
		return EBUSY;
	if (!pair) {
		pair = calloc(1, sizeof(*pair));
		if (!pair || table_add(&peer->pairs, &pair->entry, frame_pair_key(request)) < 0) {
			free(pair);
			return ENOMEM;
		}
		pair->port = port;
		if (port)
			port->binding->pair_count++;
	}
	*(pair->first ? &pair->second : &pair->first) = party;
	party->pair = pair;
	return 0;
}

/* Returns 0, or the errno that the party ends with. */
static int party_check(const struct party *party)
{
	const struct peer *peer = party->peer;
	const struct policy *policy = peer->bus->policy;
	const struct frame *request = &party->request;
	uint32_t kind = request->meeting.kind;
	bool may_lack_source = kind == MEET_SEND_FROM_ANY || kind == MEET_RECEIVE_ANY;

	if (kind > MEET_RECEIVE_ANY || !port_valid(request->to) ||
	    !(port_valid(request->from) || (request->from == 0 && may_lack_source)))
		return EINVAL;
	if (kind == MEET_RECEIVE_ANY && (peer->site || request->from || request->meeting.site))
		return EINVAL;
	if (!peer->site && meeting_token(request) != 0)
		return EINVAL;
	if (request->meeting.size > DGRAM_TRANSFER_MAX)
		return EMSGSIZE;
	if (!site_is_here(peer->bus, request->to_site))
		return site_reach(peer->bus, request->to_site) ||
		                       !site_is_here(peer->bus, request->meeting.site)
		               ? 0
		               : EHOSTUNREACH;
	if (party->sends && !peer->site && site_is_here(peer->bus, request->meeting.site) &&
	    !policy_allows(policy, policy_rule(policy, request->to).send, &peer->identity))
		return EACCES;
	return 0;
}

void meeting_on_meet(struct peer *peer, const struct frame *frame)
{
	if (party_find(peer, frame)) {
		peer_fail(peer, "an operation whose serial is in use");
		return;
	}

	struct party *party = party_new(peer, peer->user, frame->serial, false);

	/* As the RFC has it, a full table answers like a timeout. */
	if (!party) {
		peer->bus->counters.transfers[TRANSFER_TIMED_OUT]++;
		peer_send_frame(peer, &(struct frame){ .type = FRAME_END,
		                                       .flags = peer->site ? FRAME_TO_PROXY : 0,
		                                       .serial = frame->serial,
		                                       .error = ETIMEDOUT });
		return;
	}
	party->request = *frame;
	party->sends = meeting_sends(frame);
	peer_stamp_frame(peer, &party->request);
	if (peer->site)
		party->request.meeting.site = 0;

	int error = party_check(party);

	if (!error && !peer->site)
		error = pair_join(party);
	if (error)
		party_end(party, error);
	else if (!party->pair || party->pair->first == party || !party_takes_turns(party))
		party_place(party);
}

/* The proxy that a site's frame is for, if it still waits on behalf of a party. */
static struct party *proxy_find(struct peer *peer, const struct frame *frame)
{
	struct party *proxy = party_find(peer, frame);

	return proxy && proxy->proxy && proxy->state == PARTY_WAITING && proxy->partner ? proxy
	                                                                                : NULL;
}

void meeting_on_started(struct peer *peer, const struct frame *frame)
{
	struct party *proxy = proxy_find(peer, frame);
	struct frame partner = *frame;

	if (!proxy)
		return;
	peer_stamp_frame(peer, &partner);
	party_introduce(proxy->partner, &partner);
	party_start(proxy, MIN(frame->meeting.size, proxy->request.meeting.size));
}

void meeting_on_redirect(struct peer *peer, const struct frame *frame)
{
	struct party *proxy = proxy_find(peer, frame);

	if (!proxy)
		return;

	struct party *party = proxy->partner;
	struct frame_meeting *meeting = &party->request.meeting;

	party_free(proxy);
	meeting->site = frame->meeting.site;
	meeting->token[0] = frame->meeting.token[0];
	meeting->token[1] = frame->meeting.token[1];
	/* Its partner is on the way, unless that has ended meanwhile. */
	meeting->timeout = DGRAM_SITE_SILENCE_MS;
	if (meeting->kind == MEET_SEND_FROM_ANY)
		meeting->kind = MEET_SEND;
	party_place(party);
}
