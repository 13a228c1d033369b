#include "broker/messaging/flow.h"

#include <errno.h>

#include "broker/messaging/permission.h"
#include "broker/messaging/reply.h"
#include "broker/sites/route.h"

struct flow {
	struct table_entry entry; /* in its peer */
	struct outgoing outgoing;
	struct list wanting_link; /* in its share */
	struct peer *peer;
	struct share *share;
	struct port *source; /* NULL for port 0 */
	uint32_t serial;
	uint32_t sent, limit; /* its credit is the difference */
	uint32_t window;      /* the credit that it would have if there were room */
	uint32_t granted;     /* the credit that the last grant left it with */
	uint64_t granted_at;
	bool blocked; /* it asked, and got nothing */
	int refusal;  /* the errno that it has been told, since it last asked */
	int verdict;  /* whether it may send, as of `epoch` */
	uint64_t epoch;
};

static uint32_t flow_credit(const struct flow *flow)
{
	return flow->limit - flow->sent;
}

static size_t flow_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	const struct flow *flow = container_of(outgoing, struct flow, outgoing);

	(void)room;
	frames[0] = (struct frame){
		.type = FRAME_CREDIT,
		.to_site = (uint8_t)flow->entry.key.words[2],
		.serial = flow->serial,
		.to = port_number(flow->share->port),
		.from = flow->source ? port_number(flow->source) : 0,
		.credit = { .error = (uint32_t)flow->refusal, .limit = flow->limit },
	};
	return 1;
}

static void flow_set_blocked(struct flow *flow, bool blocked)
{
	if (blocked && !flow->blocked)
		flow->share->port->blocked++;
	if (!blocked && flow->blocked)
		flow->share->port->blocked--;
	flow->blocked = blocked;
}

static void flow_want(struct flow *flow)
{
	struct share *share = flow->share;

	list_include(&share->wanting, &flow->wanting_link);
	list_include(&share->port->wanting, &share->wanting_link);
	port_stir(share->port);
}

static void flow_stop_wanting(struct flow *flow)
{
	flow_set_blocked(flow, false);
	list_remove(&flow->wanting_link);
	if (list_empty(&flow->share->wanting))
		list_remove(&flow->share->wanting_link);
}

static void flow_free(struct flow *flow)
{
	struct peer *peer = flow->peer;

	flow_stop_wanting(flow);
	list_remove(&flow->outgoing.link);
	table_remove(&peer->flows, &flow->entry);
	flow->share->port->flow_count--;
	share_release(flow->share);
	port_release(flow->source);
	quota_refund(peer->user, QUOTA_CREDIT, flow_credit(flow));
	quota_free(peer->user, QUOTA_FLOWS, flow);
}

/* A site has one flow for each of its routes, whatever the sources of the datagrams. */
static struct table_key flow_key(const struct peer *peer, const struct frame *frame)
{
	return peer->site ? table_key_pair(frame->to, frame->serial) : frame_flow_key(frame);
}

static int flow_new(struct flow **created, struct peer *peer, const struct frame *ask)
{
	AUTO_SHARE struct share *share = NULL;
	AUTO_PORT struct port *source = NULL;
	int result = share_get(&share, peer->user, ask->to_site, ask->to);

	if (result == 0 && ask->from != 0 && !peer->site)
		result = port_get(&source, peer->user, 0, ask->from);
	if (result < 0)
		return result;

	struct flow *flow = quota_allocate(peer->user, QUOTA_FLOWS, sizeof(*flow), &result);

	if (!flow)
		return result;
	if (table_add(&peer->flows, &flow->entry, flow_key(peer, ask)) < 0) {
		quota_free(peer->user, QUOTA_FLOWS, flow);
		return -ENOMEM;
	}
	flow->peer = peer;
	flow->share = share_reference(share);
	flow->source = source ? port_reference(source) : NULL;
	flow->serial = ask->serial;

	outgoing_init(&flow->outgoing, flow_write);
	list_init(&flow->wanting_link);
	share->port->flow_count++;
	*created = flow;
	return 0;
}

static struct flow *flow_find(struct peer *peer, const struct frame *frame)
{
	return table_recall(&peer->flows, struct flow, flow_key(peer, frame));
}

bool flow_exists(struct peer *peer, uint64_t to, uint64_t from)
{
	return flow_find(peer, &(struct frame){ .to = to, .from = from });
}

static int flow_permit(struct flow *flow)
{
	if (flow->epoch != flow->peer->bus->epoch) {
		flow->epoch = flow->peer->bus->epoch;
		flow->verdict = permit_source(flow->peer, flow->source);
		if (flow->verdict == 0)
			flow->verdict = permit_send(flow->peer, flow->share->port);
	}
	return flow->verdict;
}

/* A route has no room until the far broker speaks, so a refusal comes with the first send. */
static uint32_t share_open_room(const struct share *share)
{
	const struct route *route = share->port->route;

	return route && (!route_open(route) || route_refusal(route)) ? 0 : share_room(share);
}

/* How many more datagrams the port and the user's quota take. */
static uint32_t share_allowance(const struct share *share)
{
	uint32_t room = share_open_room(share), left = quota_left(share->user, QUOTA_DATAGRAMS);

	return MIN(room, left);
}

/* Idle flows keep their credit. So once half the quota is gone, a flow must earn what it gets. */
static uint32_t user_first_window(const struct user *user)
{
	return quota_left(user, QUOTA_CREDIT) > user->used[QUOTA_CREDIT] ? CREDIT_FIRST : 1;
}

/* Grants what is worth a frame, and says whether that was anything. */
static bool flow_top_up(struct flow *flow, uint32_t allowance)
{
	struct user *user = flow->peer->user;
	uint64_t now = user->bus->now;

	if (flow->window == 0 || now - flow->granted_at > CREDIT_STALE_MS * MILLISECOND)
		flow->window = user_first_window(user);

	uint32_t credit = flow_credit(flow);
	uint32_t fair = MAX(allowance / flow->share->port->flow_count, CREDIT_SHARED);
	/* The quota only tapers grants, and never stops them. */
	uint32_t affordable = credit + MAX(quota_left(user, QUOTA_CREDIT) / 4, 1);
	uint32_t target = MIN(MIN(allowance, fair), MIN(flow->window, affordable));

	if (target == 0 || target <= credit + credit / 2)
		return false;
	flow->limit += target - credit;
	flow->granted = target;
	flow->granted_at = now;
	if (target == flow->window)
		flow->window = MIN(2 * flow->window, CREDIT_MOST);
	quota_charge(user, QUOTA_CREDIT, target - credit);
	return true;
}

/*
 * Small grants would wake every sender for little. So while the holder is at work, wait until it
 * has made real room. If it slows down, the next sweep grants what there is.
 */
static bool port_worth_granting(const struct port *port)
{
	return port->swept || queue_unsettled(&port->queue) == 0 ||
	       port->queue.length <= port->rule.depth / 2 + WIRE_WINDOW / 2;
}

void flows_grant(struct port *port)
{
	if (!port_worth_granting(port))
		return;
	list_for_each(share, &port->wanting, struct share, wanting_link) {
		uint32_t allowance = share_allowance(share);

		if (share_open_room(share) == 0 && !(port->route && route_refusal(port->route)))
			continue;
		/* A blocked flow that gets nothing asks again, and is told why. */
		list_for_each(flow, &share->wanting, struct flow, wanting_link) {
			if (flow_top_up(flow, allowance) || flow->blocked)
				peer_schedule(flow->peer, &flow->outgoing);
			flow_stop_wanting(flow);
		}
	}
}

/* Returns 0 if the flow now has credit, -EAGAIN if it is to wait for some, or a refusal. */
static int flow_ask(struct flow *flow)
{
	struct share *share = flow->share;
	int result = flow_permit(flow);

	flow->refusal = 0;
	if (result < 0 || flow_credit(flow) > 0)
		return result;
	queue_settle(share->port);
	if (quota_left(share->user, QUOTA_DATAGRAMS) == 0)
		bus_settle_ports(share->port->bus);
	if (flow_top_up(flow, share_allowance(share))) {
		flow_stop_wanting(flow);
		return 0;
	}
	if (share_open_room(share) > 0)
		return quota_check(share->user, QUOTA_DATAGRAMS);
	flow_set_blocked(flow, true);
	flow_want(flow);
	return -EAGAIN;
}

void flow_on_ask(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find_at(peer->bus, frame->to_site, frame->to);
	struct flow *flow = flow_find(peer, frame);
	bool unmetered = port && port->reply && !peer->site;
	int result = 0;

	if (unmetered) {
		result = permit_source_number(peer, frame->from);
		if (result == 0)
			result = permit_send(peer, port);
	} else {
		if (!flow)
			result = flow_new(&flow, peer, frame);
		if (result == 0)
			result = flow_ask(flow);
	}
	if (result == -EAGAIN && frame->flags & FRAME_PATIENT)
		return;
	if (result < 0 && result != -EAGAIN)
		counters_refuse(&peer->bus->counters, result);

	struct frame answer = result_frame(frame, result, flow ? flow->limit : 0);

	answer.flags = unmetered ? FRAME_UNMETERED : 0;
	peer_send_frame(peer, &answer);
}

static void flow_refuse(struct flow *flow)
{
	struct peer *peer = flow->peer;

	if (flow->refusal)
		return;
	flow->refusal = -flow->verdict;
	peer_schedule(peer, &flow->outgoing);
	if (peer->page)
		peer->page->refusals++;
}

size_t flow_on_sends(struct peer *peer, const struct frame *frames, size_t count)
{
	if (frames->flags & FRAME_UNMETERED) {
		reply_on_send(peer, frames);
		return 1;
	}

	struct flow *flow = flow_find(peer, frames);

	if (!flow || flow_credit(flow) == 0) {
		peer_fail(peer, "a datagram sent without credit");
		return 1;
	}

	uint32_t run = (uint32_t)frames_alike(frames, MIN(count, flow_credit(flow)));

	flow->sent += run;
	quota_refund(peer->user, QUOTA_CREDIT, run);
	if (flow_permit(flow) < 0)
		flow_refuse(flow);
	/* A site may come back, so these can wait for it. */
	if (flow->verdict < 0 && flow->verdict != -EHOSTUNREACH) {
		for (uint32_t i = 0; i < run; i++)
			counters_lose(&peer->bus->counters, LOST_REFUSED);
		return run;
	}
	queue_append_run(flow->share, frames, run, peer);
	if (flow_credit(flow) <= flow->granted / 2)
		flow_want(flow);
	return run;
}

void flow_on_forget(struct peer *peer, const struct frame *frame)
{
	struct flow *flow = flow_find(peer, frame);

	if (flow)
		flow_free(flow);
}

void flows_free(struct peer *peer)
{
	table_for_each(flow, &peer->flows, struct flow)
		flow_free(flow);
}
