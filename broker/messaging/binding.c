#include "broker/messaging/binding.h"

#include <errno.h>

#include "broker/messaging/call.h"
#include "broker/messaging/permission.h"
#include "broker/messaging/port_transfer.h"
#include "broker/sites/route.h"

struct pending_bind {
	struct list port_node, peer_node;
	struct timer timer;
	struct peer *peer;
	struct port *port;
	uint64_t made_at;
	struct frame query;
};

static size_t binding_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct binding *binding = container_of(outgoing, struct binding, outgoing);
	struct port *port = binding->port;
	size_t count = queue_push(port, frames, room);

	if (queue_can_push(&port->queue))
		peer_schedule(binding->peer, outgoing);
	if (count > 0)
		port_sweep_later(port);
	return count;
}

static void port_change_holder(struct port *port, struct binding *binding)
{
	struct bus *bus = port->bus;

	port->binding = binding;
	port->kept = !binding && port->queue.length > 0;
	port->freed_at = bus->now;
	port->changes++;
	if (!(binding ? port_transfer_is_for(port->transfer, binding->peer)
	              : port->transfer != NULL))
		port->giver = 0;
	if (binding) {
		port->holder_stamp = binding->peer->stamp;
		port_transfer_free(port->transfer);
	}
	bus->epoch++;
	port_mark_dirty(port);
	port_report_holder(port);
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
	list_append(&peer->bindings, &binding->node);
	peer->binding_count++;
	port_change_holder(port, binding);
	return 0;
}

/* Binds a port that is free or the peer's already. The result goes out ahead of any datagram. */
static void bind_conclude(struct peer *peer, struct port *port, const struct frame *query)
{
	int result = 0;

	if (!port_held_by(port, peer) || !port->queue.slot)
		result = permission_to_bind(peer, port);
	if (result == 0 && !port_held_by(port, peer))
		result = port->binding ? -EADDRINUSE : binding_new(peer, port);
	if (result == 0 && !port->queue.slot) {
		queue_start_pushing(port, peer->page ? &peer->page->slots[query->slot]
		                                     : port->binding->own_slot);
		port_mark_dirty(port);
	}
	if (result == 0 && query->flags & FRAME_ACCEPT_DESCRIPTORS)
		port->binding->accepts_descriptors = true;
	peer_send_result(peer, query, result, 0);
}

static void pending_bind_free(struct pending_bind *pending)
{
	timer_clear(&pending->peer->bus->timers, &pending->timer);
	list_remove(&pending->port_node);
	list_remove(&pending->peer_node);
	port_release(pending->port);
	quota_free(pending->peer->user, QUOTA_PORTS, pending);
}

static void pending_bind_conclude(struct pending_bind *pending)
{
	struct peer *peer = pending->peer;
	struct frame query = pending->query;
	AUTO_PORT struct port *port = port_reference(pending->port);

	pending_bind_free(pending);
	bind_conclude(peer, port, &query);
}

bool port_holder_alive(const struct port *port)
{
	if (!port || !port->binding)
		return false;

	bool (*has_hung_up)(struct peer *) = port->bus->hooks->has_hung_up;

	return !has_hung_up || !has_hung_up(port->binding->peer);
}

static bool holder_dying(const struct port *port)
{
	bool (*process_exists)(uint32_t) = port->bus->hooks->process_exists;

	return !port_holder_alive(port) ||
	       (process_exists && !process_exists(port->holder_stamp.pid));
}

static void pending_bind_on_timer(struct timer *timer)
{
	struct pending_bind *pending = container_of(timer, struct pending_bind, timer);
	const struct port *port = pending->port;
	uint64_t latest = pending->made_at + BIND_LONG_WAIT_MS * MILLISECOND;
	/* The claimant names its own parent, but a lie would only make the liar wait. */
	bool parent = port->holder_stamp.connection == pending->query.connection ||
	              (port->holder_stamp.pid == pending->query.pid && port->holder_stamp.pid != 0);

	if (port->bus->now < latest && (parent || holder_dying(port)))
		timer_set(&port->bus->timers, timer, latest);
	else
		pending_bind_conclude(pending);
}

static int pending_bind_new(struct peer *peer, struct port *port, const struct frame *query)
{
	struct bus *bus = peer->bus;
	int result;
	struct pending_bind *pending =
		quota_allocate(peer->user, QUOTA_PORTS, sizeof(*pending), &result);

	if (!pending)
		return result;
	pending->timer.fire = pending_bind_on_timer;
	pending->peer = peer;
	pending->port = port_reference(port);
	pending->made_at = bus->now;
	pending->query = *query;
	list_append(&port->pending_binds, &pending->port_node);
	list_append(&peer->pending_binds, &pending->peer_node);
	timer_set(&bus->timers, &pending->timer, bus->now + BIND_WAIT_MS * MILLISECOND);
	return 0;
}

static void binding_free(struct binding *binding, bool peer_ends)
{
	struct peer *peer = binding->peer;
	AUTO_PORT struct port *port = binding->port;
	struct pending_bind *pending;

	queue_stop_pushing(port);
	if (peer_ends)
		queue_drop_replies(port, peer->stamp.connection);
	if (!port->transfer)
		calls_lose_server(port);
	port_change_holder(port, NULL);
	list_remove(&binding->node);
	list_remove(&binding->outgoing.node);
	peer->binding_count--;
	quota_free(peer->user, QUOTA_PORTS, binding);

	while (!port->binding &&
	       (pending = list_first(&port->pending_binds, struct pending_bind, port_node)))
		pending_bind_conclude(pending);
}

/* Is the port kept for an earlier handle of this very process, such as one from before exec()? */
static bool port_awaits_process(const struct port *port, const struct peer *peer)
{
	return !peer->resumed && port->binding && port->binding->peer->away &&
	       port->holder_stamp.pid != 0 && port->holder_stamp.pid == peer->stamp.pid &&
	       port->holder_stamp.uid == peer->stamp.uid;
}

void binding_on_bind(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = frame->slot < WIRE_SLOTS
	                     ? port_get(&port, peer->user, frame->to_site, frame->to)
	                     : -EINVAL;

	if (result == 0 && port_awaits_process(port, peer))
		binding_free(port->binding, false);
	if (result == 0 && port->binding && !port_held_by(port, peer) &&
	    permission_to_bind(peer, port) == 0)
		result = pending_bind_new(peer, port, frame);
	else if (result == 0)
		bind_conclude(peer, port, frame);
	if (result < 0)
		peer_send_result(peer, frame, result, 0);
}

void binding_on_unbind(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find(peer->bus, frame->to);
	struct dgram_stamp heir = { .connection = frame->connection, .pid = frame->pid };
	int result = port_held_by(port, peer) ? 0 : -ENOENT;

	if (result == 0 && port->binding->pair_count > 0)
		result = -EBUSY;
	peer_send_result(peer, frame, result, 0);
	if (result < 0)
		return;
	if (frame->flags & FRAME_GIVE && port_transfer_new(port, peer->user, &heir) < 0)
		peer_fail(peer, "out of memory");
	port->giver = peer->stamp.connection;
	binding_free(port->binding, false);
}

void binding_on_progress(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find(peer->bus, frame->to);

	if (!port_held_by(port, peer))
		return;
	if (!peer->page)
		port->binding->own_slot->cursor = frame->serial;
	port_mark_dirty(port);
}

void binding_on_purge(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, peer->user, frame->to_site, frame->to);

	if (result == 0)
		result = permission_to_purge(peer, port);
	peer_send_result(peer, frame, result, result == 0 ? queue_discard(port, LOST_PURGED) : 0);
}

void binding_on_probe(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, peer->user, frame->to_site, frame->to);

	if (result == 0 && port->route)
		result = route_reachable(port->route) ? -EOPNOTSUPP : -EHOSTUNREACH;
	if (result == 0 && !port_holder_alive(port) && !(port->reply && port->reply->call))
		result = -ECONNREFUSED;
	if (result < 0)
		counters_refuse(&peer->bus->counters, result == -EOPNOTSUPP ? -EINVAL : result);
	peer_send_result(peer, frame, result, 0);
}

void binding_process_port(struct port *port)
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

int binding_reserve(struct peer *away, uint64_t number, bool given)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, away->user, 0, number);

	if (result == 0)
		result = port->binding || port->transfer ? -EADDRINUSE : binding_new(away, port);
	if (result == 0 && given) {
		port->giver = GIVER_FORGOTTEN;
		port_report_holder(port);
	}
	return result;
}

void bindings_end_restore(struct peer *peer)
{
	peer->restoring = false;
	list_for_each(binding, &peer->bindings, struct binding, node)
		if (!binding->port->queue.slot)
			binding_free(binding, false);
}

void bindings_free(struct peer *peer)
{
	list_for_each(pending, &peer->pending_binds, struct pending_bind, peer_node)
		pending_bind_free(pending);
	list_for_each(binding, &peer->bindings, struct binding, node)
		binding_free(binding, true);
}
