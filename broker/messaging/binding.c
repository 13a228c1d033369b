#include "broker/messaging/binding.h"

#include <errno.h>

#include "broker/messaging/call.h"
#include "broker/messaging/permission.h"
#include "broker/messaging/port_transfer.h"
#include "broker/sites/route.h"

struct claim {
	struct list port_link, peer_link;
	struct timer timer;
	struct peer *peer;
	struct port *port;
	uint64_t made_at;
	struct frame request;
};

static size_t binding_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct binding *binding = container_of(outgoing, struct binding, outgoing);
	struct port *port = binding->port;
	size_t count = queue_push(port, frames, room);

	if (queue_can_push(&port->queue))
		peer_schedule(binding->peer, outgoing);
	if (count > 0)
		bus_sweep_later(port);
	return count;
}

static void port_change_holder(struct port *port, struct binding *binding)
{
	struct bus *bus = port->bus;

	port->binding = binding;
	port->kept = !binding && port->queue.length > 0;
	port->freed_at = bus->now;
	port->changes++;
	if (!(binding ? gift_is_for(port->gift, binding->peer) : port->gift != NULL))
		port->giver = 0;
	if (binding) {
		port->holder = binding->peer->stamp;
		gift_free(port->gift);
	}
	bus->epoch++;
	port_stir(port);
	port_tell_hook(port);
}

static int binding_new(struct peer *peer, struct port *port)
{
	size_t size = sizeof(struct binding) + (peer->page ? 0 : sizeof(struct slot));
	/* What the last broker let a client hold stays its own, whatever the quota says now. */
	int result = peer->away ? 0 : quota_check(peer->user, QUOTA_PORTS);

	if (result < 0)
		return result;

	struct binding *binding = calloc(1, size);

	if (!binding)
		return -ENOMEM;
	quota_charge(peer->user, QUOTA_PORTS, 1);
	binding->peer = peer;
	binding->port = port_reference(port);
	outgoing_init(&binding->outgoing, binding_write);
	list_append(&peer->bindings, &binding->link);
	peer->binding_count++;
	port_change_holder(port, binding);
	return 0;
}

/* Binds a port that is free or the peer's already. The result goes out ahead of any datagram. */
static void bind_conclude(struct peer *peer, struct port *port, const struct frame *request)
{
	int result = 0;

	if (!port_held_by(port, peer) || !port->queue.slot)
		result = permit_bind(peer, port);
	if (result == 0 && !port_held_by(port, peer))
		result = port->binding ? -EADDRINUSE : binding_new(peer, port);
	if (result == 0 && !port->queue.slot) {
		queue_attach(port, peer->page ? &peer->page->slots[request->slot]
		                              : port->binding->own_slot);
		port_stir(port);
	}
	if (result == 0 && request->flags & FRAME_ACCEPT_DESCRIPTORS)
		port->binding->accepts_descriptors = true;
	peer_send_result(peer, request, result, 0);
}

static void claim_free(struct claim *claim)
{
	timer_clear(&claim->peer->bus->timers, &claim->timer);
	list_remove(&claim->port_link);
	list_remove(&claim->peer_link);
	port_release(claim->port);
	quota_free(claim->peer->user, QUOTA_PORTS, claim);
}

static void claim_conclude(struct claim *claim)
{
	struct peer *peer = claim->peer;
	struct frame request = claim->request;
	AUTO_PORT struct port *port = port_reference(claim->port);

	claim_free(claim);
	bind_conclude(peer, port, &request);
}

bool holding_alive(const struct port *port)
{
	if (!port || !port->binding)
		return false;

	bool (*has_hung_up)(struct peer *) = port->bus->hooks->has_hung_up;

	return !has_hung_up || !has_hung_up(port->binding->peer);
}

static bool holder_dying(const struct port *port)
{
	bool (*process_exists)(uint32_t) = port->bus->hooks->process_exists;

	return !holding_alive(port) || (process_exists && !process_exists(port->holder.pid));
}

static void claim_on_timer(struct timer *timer)
{
	struct claim *claim = container_of(timer, struct claim, timer);
	const struct port *port = claim->port;
	uint64_t latest = claim->made_at + CLAIM_LONG_WAIT_MS * MILLISECOND;
	/* The claimant names its own parent, but a lie would only make the liar wait. */
	bool parent = port->holder.connection == claim->request.connection ||
	              (port->holder.pid == claim->request.pid && port->holder.pid != 0);

	if (port->bus->now < latest && (parent || holder_dying(port)))
		timer_set(&port->bus->timers, timer, latest);
	else
		claim_conclude(claim);
}

static int claim_new(struct peer *peer, struct port *port, const struct frame *request)
{
	struct bus *bus = peer->bus;
	int result;
	struct claim *claim = quota_allocate(peer->user, QUOTA_PORTS, sizeof(*claim), &result);

	if (!claim)
		return result;
	claim->timer.ring = claim_on_timer;
	claim->peer = peer;
	claim->port = port_reference(port);
	claim->made_at = bus->now;
	claim->request = *request;
	list_append(&port->claims, &claim->port_link);
	list_append(&peer->claims, &claim->peer_link);
	timer_set(&bus->timers, &claim->timer, bus->now + CLAIM_WAIT_MS * MILLISECOND);
	return 0;
}

static void binding_free(struct binding *binding, bool peer_ends)
{
	struct peer *peer = binding->peer;
	AUTO_PORT struct port *port = binding->port;
	struct claim *claim;

	queue_detach(port);
	if (peer_ends)
		queue_drop_replies(port, peer->stamp.connection);
	if (!port->gift)
		calls_lose_server(port);
	port_change_holder(port, NULL);
	list_remove(&binding->link);
	list_remove(&binding->outgoing.link);
	peer->binding_count--;
	quota_free(peer->user, QUOTA_PORTS, binding);

	while (!port->binding && (claim = list_first(&port->claims, struct claim, port_link)))
		claim_conclude(claim);
}

/* Is the port kept for an earlier handle of this very process, such as one from before exec()? */
static bool port_awaits_process(const struct port *port, const struct peer *peer)
{
	return !peer->resumed && port->binding && port->binding->peer->away &&
	       port->holder.pid != 0 && port->holder.pid == peer->stamp.pid &&
	       port->holder.uid == peer->stamp.uid;
}

void holding_on_bind(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = frame->slot < WIRE_SLOTS
	                     ? port_get(&port, peer->user, frame->to_site, frame->to)
	                     : -EINVAL;

	if (result == 0 && port_awaits_process(port, peer))
		binding_free(port->binding, false);
	if (result == 0 && port->binding && !port_held_by(port, peer) &&
	    permit_bind(peer, port) == 0)
		result = claim_new(peer, port, frame);
	else if (result == 0)
		bind_conclude(peer, port, frame);
	if (result < 0)
		peer_send_result(peer, frame, result, 0);
}

void holding_on_unbind(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find(peer->bus, frame->to);
	struct dgram_stamp heir = { .connection = frame->connection, .pid = frame->pid };
	int result = port_held_by(port, peer) ? 0 : -ENOENT;

	if (result == 0 && port->binding->pair_count > 0)
		result = -EBUSY;
	peer_send_result(peer, frame, result, 0);
	if (result < 0)
		return;
	if (frame->flags & FRAME_GIVE && gift_new(port, peer->user, &heir) < 0)
		peer_fail(peer, "out of memory");
	port->giver = peer->stamp.connection;
	binding_free(port->binding, false);
}

void holding_on_progress(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find(peer->bus, frame->to);

	if (!port_held_by(port, peer))
		return;
	if (!peer->page)
		port->binding->own_slot->cursor = frame->serial;
	port_stir(port);
}

void holding_on_purge(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, peer->user, frame->to_site, frame->to);

	if (result == 0)
		result = permit_purge(peer, port);
	peer_send_result(peer, frame, result, result == 0 ? queue_discard(port, LOST_PURGED) : 0);
}

void holding_on_probe(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, peer->user, frame->to_site, frame->to);

	if (result == 0 && port->route)
		result = route_reachable(port->route) ? -EOPNOTSUPP : -EHOSTUNREACH;
	if (result == 0 && !holding_alive(port) && !(port->reply && port->reply->call))
		result = -ECONNREFUSED;
	if (result < 0)
		counters_refuse(&peer->bus->counters, result == -EOPNOTSUPP ? -EINVAL : result);
	peer_send_result(peer, frame, result, 0);
}

void holding_attend(struct port *port)
{
	struct bus *bus = port->bus;
	bool demanded = port->rule.unit && !port->binding && !port->route && port->queue.length > 0;

	if (port->binding && queue_can_push(&port->queue))
		peer_schedule(port->binding->peer, &port->binding->outgoing);
	if (port->kept && port->queue.length == 0) {
		port->kept = false;
		bus->epoch++;
	}
	if (demanded != port->demanded) {
		port->demanded = demanded;
		if (bus->hooks->demand_changed)
			bus->hooks->demand_changed(port);
	}
}

int holding_reserve(struct peer *away, uint64_t number, bool given)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, away->user, 0, number);

	if (result == 0)
		result = port->binding || port->gift ? -EADDRINUSE : binding_new(away, port);
	if (result == 0 && given) {
		port->giver = GIVER_FORGOTTEN;
		port_tell_hook(port);
	}
	return result;
}

void holdings_restored(struct peer *peer)
{
	peer->restoring = false;
	list_for_each(binding, &peer->bindings, struct binding, link)
		if (!binding->port->queue.slot)
			binding_free(binding, false);
}

void holdings_free(struct peer *peer)
{
	list_for_each(claim, &peer->claims, struct claim, peer_link)
		claim_free(claim);
	list_for_each(binding, &peer->bindings, struct binding, link)
		binding_free(binding, true);
}
