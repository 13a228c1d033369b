#include "broker/messaging/binding.h"

#include <errno.h>

#include "broker/messaging/call.h"
#include "broker/messaging/permission.h"
#include "broker/messaging/port_name.h"
#include "broker/messaging/port_transfer.h"
#include "protocol/extensions.h"

struct binding {
	struct list node; /* in its peer */
	struct consumer consumer;
	struct outgoing outgoing;
	struct port *port;
	struct slot own_slot[]; /* one element if the peer has no shared page, otherwise none */
};

struct pending_bind {
	struct list port_node, peer_node;
	struct timer timer;
	struct peer *peer;
	struct port *port;
	uint64_t made_at;
	struct frame query;
};

static struct binding *binding_of(const struct port *port)
{
	return container_of(port->consumer, struct binding, consumer);
}

static size_t binding_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct binding *binding = container_of(outgoing, struct binding, outgoing);
	struct port *port = binding->port;
	size_t count = queue_push(port, frames, room);

	if (queue_can_push(&port->queue))
		peer_schedule(port->holder, outgoing);
	if (count > 0)
		port_sweep_later(port);
	return count;
}

static void binding_schedule(struct consumer *consumer)
{
	struct binding *binding = container_of(consumer, struct binding, consumer);

	if (queue_can_push(&binding->port->queue))
		peer_schedule(binding->port->holder, &binding->outgoing);
}

static const struct consumer_ops binding_ops = { .schedule = binding_schedule };

/* `holder` and `consumer` are both NULL when the port is given up. */
static void binding_set_holder(struct port *port, struct peer *holder, struct consumer *consumer)
{
	struct bus *bus = port->bus;

	invariant(port->pins == 0 && (!holder || !port->consumer));
	if (holder && port->transfer && !port_transfer_is_for(port->transfer, holder))
		port_transfer_lapse(port->transfer);
	port_forget_asker(port);
	port->holder = holder;
	port->consumer = consumer;
	port->accepts_descriptors = false;
	port->kept = !holder && port->queue.length > 0;
	port->freed_at = bus->now;
	port->changes++;
	if (!(holder ? port_transfer_is_for(port->transfer, holder) : port->transfer != NULL))
		port->giver = 0;
	if (holder) {
		port->holder_stamp = holder->stamp;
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
	int result = peer->away ? 0 : quota_check(peer->account, QUOTA_PORTS, 1);

	if (result < 0)
		return result;

	struct binding *binding = calloc(1, size);

	if (!binding)
		return -ENOMEM;
	quota_charge(peer->account, QUOTA_PORTS, 1);
	binding->consumer.ops = &binding_ops;
	binding->port = port_reference(port);
	outgoing_init(&binding->outgoing, binding_write);
	list_append(&peer->bindings, &binding->node);
	peer->binding_count++;
	binding_set_holder(port, peer, &binding->consumer);
	return 0;
}

/* Answers a BIND now. The RESULT goes out ahead of any datagram of the port. */
static void binding_conclude(struct peer *peer, struct port *port, const struct frame *query)
{
	int result = 0;

	if (!port_held_by(port, peer) || !port->queue.slot)
		result = permission_to_bind(peer, port);
	if (result == 0 && !port_held_by(port, peer))
		result = port->holder ? -EADDRINUSE : binding_new(peer, port);
	if (result == 0 && !port->queue.slot) {
		queue_start_pushing(port, peer->page ? &peer->page->slots[query->slot]
		                                     : binding_of(port)->own_slot);
		port_mark_dirty(port);
	}
	if (result == 0 && query->flags & FRAME_ACCEPT_DESCRIPTORS)
		port->accepts_descriptors = true;
	peer_send_result(peer, query, result, 0);
}

static void pending_bind_free(struct pending_bind *pending)
{
	timer_clear(&pending->peer->bus->timers, &pending->timer);
	list_remove(&pending->port_node);
	list_remove(&pending->peer_node);
	port_release(pending->port);
	quota_free(pending->peer->account, QUOTA_PORTS, pending);
}

static void pending_bind_conclude(struct pending_bind *pending)
{
	struct peer *peer = pending->peer;
	struct frame query = pending->query;
	AUTO_PORT struct port *port = port_reference(pending->port);

	pending_bind_free(pending);
	binding_conclude(peer, port, &query);
}

static bool binding_holder_dying(const struct port *port)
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
	/* The BIND says who the binder's parent is. A client that lies only waits longer. */
	bool parent = port->holder_stamp.connection == pending->query.connection ||
	              (port->holder_stamp.pid == pending->query.pid && port->holder_stamp.pid != 0);

	if (port->bus->now < latest && (parent || binding_holder_dying(port)))
		timer_set(&port->bus->timers, timer, latest);
	else
		pending_bind_conclude(pending);
}

static int pending_bind_new(struct peer *peer, struct port *port, const struct frame *query)
{
	struct bus *bus = peer->bus;
	int result;
	struct pending_bind *pending =
		quota_allocate(peer->account, QUOTA_PORTS, sizeof(*pending), &result);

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
	struct peer *peer = binding->port->holder;
	AUTO_PORT struct port *port = binding->port;
	struct pending_bind *pending;

	queue_stop_pushing(port);
	if (peer_ends)
		queue_drop_replies(port, peer->stamp.connection);
	if (!port->transfer)
		calls_lose_server(port);
	binding_set_holder(port, NULL, NULL);
	list_remove(&binding->node);
	list_remove(&binding->outgoing.node);
	peer->binding_count--;
	quota_free(peer->account, QUOTA_PORTS, binding);

	while (!port->holder &&
	       (pending = list_first(&port->pending_binds, struct pending_bind, port_node)))
		pending_bind_conclude(pending);
}

/* Is the port kept for an earlier handle of this very process, such as one from before exec()? */
static bool binding_awaits_process(const struct port *port, const struct peer *peer)
{
	return !peer->resumed && port->holder && port->holder->away &&
	       port->holder_stamp.pid != 0 && port->holder_stamp.pid == peer->stamp.pid &&
	       port->holder_stamp.uid == peer->stamp.uid;
}

static int binding_get_port(struct port **port, struct peer *peer, const struct frame *bind)
{
	if (bind->slot >= WIRE_SLOTS)
		return -EINVAL;
	if (bind->to == DGRAM_EVENTS && peer->extensions & EXTENSION_NAMES)
		return port_get_events(port, peer->account, peer->stamp.connection);
	return port_name_get_own(port, peer, bind->to_site, bind->to);
}

void binding_on_bind(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = binding_get_port(&port, peer, frame);

	if (result == 0 && binding_awaits_process(port, peer))
		binding_free(binding_of(port), false);
	if (result == 0 && port->holder && !port_held_by(port, peer) &&
	    permission_to_bind(peer, port) == 0)
		result = pending_bind_new(peer, port, frame);
	else if (result == 0)
		binding_conclude(peer, port, frame);
	if (result < 0)
		peer_send_result(peer, frame, result, 0);
}

void binding_on_unbind(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find(peer->bus, frame->to);
	struct dgram_stamp heir = { .connection = frame->connection, .pid = frame->pid };
	int result = port_held_by(port, peer) ? 0 : -ENOENT;

	if (result == 0 && port->pins > 0)
		result = -EBUSY;
	peer_send_result(peer, frame, result, 0);
	if (result < 0)
		return;
	/* A pid means nothing here if its giver is in a pid namespace that we cannot see. */
	if (peer->stamp.pid == 0)
		heir.pid = 0;
	if (frame->flags & FRAME_GIVE && port_transfer_new(port, peer->account, &heir, NEVER) < 0)
		peer_fail(peer, "out of memory");
	port->giver = peer->stamp.connection;
	binding_free(binding_of(port), false);
}

void binding_on_progress(struct peer *peer, const struct frame *frame)
{
	struct port *port =
		table_find(&peer->bus->ports, struct port,
	                   frame->to == DGRAM_EVENTS ? port_events_key(peer->stamp.connection)
	                                             : table_key(frame->to));

	if (!port_held_by(port, peer))
		return;
	if (frame->flags & FRAME_RESUME)
		queue_resume(port, frame->serial);
	else if (!peer->page && port->queue.slot)
		binding_of(port)->own_slot->cursor = frame->serial;
	port_mark_dirty(port);
}

void binding_on_purge(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_name_get(&port, peer, frame->to_site, frame->to);

	if (result == 0)
		result = permission_to_purge(peer, port);
	peer_send_result(peer, frame, result, result == 0 ? queue_discard(port, LOST_PURGED) : 0);
}

void binding_on_probe(struct peer *peer, const struct frame *frame)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_name_get(&port, peer, frame->to_site, frame->to);

	if (result == 0 && port_is_routed(port))
		result = port_status(port) == -EHOSTUNREACH ? -EHOSTUNREACH : -EOPNOTSUPP;
	if (result == 0 && !port_holder_alive(port) && !(port->reply && port->reply->call))
		result = -ECONNREFUSED;
	if (result < 0)
		counters_refuse(&peer->bus->counters, result == -EOPNOTSUPP ? -EINVAL : result);
	peer_send_result(peer, frame, result, 0);
}

void binding_process_port(struct port *port)
{
	struct bus *bus = port->bus;
	bool demanded = port->rule.unit && !port->consumer && port->queue.length > 0;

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
	int result = number == DGRAM_EVENTS
	                     ? port_get_events(&port, away->account, away->stamp.connection)
	                     : port_get(&port, away->account, 0, number);

	if (result == 0)
		result = port->consumer || port->transfer ? -EADDRINUSE : binding_new(away, port);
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

void bindings_reap(struct peer *peer)
{
	list_for_each(binding, &peer->bindings, struct binding, node)
		queue_reap(binding->port);
}

void bindings_recall(struct peer *peer)
{
	list_for_each(binding, &peer->bindings, struct binding, node)
		queue_stop_pushing(binding->port);
}

void bindings_free(struct peer *peer)
{
	list_for_each(pending, &peer->pending_binds, struct pending_bind, peer_node)
		pending_bind_free(pending);
	list_for_each(binding, &peer->bindings, struct binding, node)
		binding_free(binding, true);
}
