#include "broker/core/bus.h"

#include "broker/core/port.h"
#include "broker/inspect/watch.h"
#include "broker/messaging/binding.h"
#include "broker/messaging/flow.h"
#include "broker/messaging/port_transfer.h"
#include "broker/messaging/reply_port.h"
#include "broker/sites/route.h"

/*
 * Receivers do not acknowledge, so a port whose traffic stops still has its last datagrams queued.
 * This long afterwards a sweep collects them. Then the broker sleeps until something happens.
 */
#define SWEEP_DELAY (50 * MILLISECOND)

#define ALARM_TRIES 16

/* How far the number of objects must have fallen before memory is worth giving back. */
#define SHRINK_OBJECTS 512

static uint64_t bus_objects(const struct bus *bus)
{
	return (uint64_t)bus->used[QUOTA_DATAGRAMS] + bus->used[QUOTA_FLOWS] +
	       bus->used[QUOTA_CALLS] + bus->used[QUOTA_WATCHES] + table_count(&bus->ports) +
	       table_count(&bus->peers);
}

static bool bus_worth_shrinking(const struct bus *bus)
{
	uint64_t in_use = bus_objects(bus);

	return in_use + SHRINK_OBJECTS <= bus->high_water && in_use <= bus->high_water / 2;
}

static void bus_plan_sweep(struct bus *bus)
{
	if (!bus->sweep.set)
		timer_set(&bus->timers, &bus->sweep, bus->now + SWEEP_DELAY);
}

void port_sweep_later(struct port *port)
{
	list_include(&port->bus->unreaped, &port->unreaped_node);
	bus_plan_sweep(port->bus);
}

static void port_dispose(struct port *port)
{
	if (port->route)
		route_free(port->route);
	port_free(port);
}

/* Does all that a port's state calls for. It stays in the stirred list until that is done. */
static void port_process(struct port *port)
{
	bool alarm_set = false;

	/* A holder that outruns the alarm this often will need nothing before the next sweep. */
	for (int round = 0; !alarm_set && round < ALARM_TRIES; round++) {
		queue_reap(port);
		queue_expire(port);
		flows_grant(port);
		alarm_set = queue_set_alarm(port);
	}
	binding_process_port(port);
	if (port->route)
		route_schedule(port->route);
	watches_announce(port);
	list_remove(&port->dirty_node);

	if (queue_unreaped(&port->queue) > 0 && !(port->swept && alarm_set))
		port_sweep_later(port);
	port->swept = false;
	if (port->references == 0 && port->reply_expected)
		reply_port_quarantine(port);
	else if (port->references == 0)
		port_dispose(port);
}

void engine_run(struct bus *bus)
{
	struct port *port;
	struct peer *site;

	bus->high_water = MAX(bus->high_water, bus_objects(bus));
	do {
		while ((port = list_first(&bus->dirty, struct port, dirty_node)))
			port_process(port);
		site = list_shift(&bus->ready_sites, struct peer, ready_node);
		if (site)
			site_process(site->site);
	} while (site);
	if (bus_worth_shrinking(bus))
		bus_plan_sweep(bus);
}

static void bus_sweep(struct timer *timer)
{
	struct bus *bus = container_of(timer, struct bus, sweep);

	queues_reap(bus);
	engine_run(bus);

	/* Under steady traffic the memory would only be taken again. */
	bool quiet = bus->counters.accepted - bus->accepted_at_sweep < SHRINK_OBJECTS;

	bus->accepted_at_sweep = bus->counters.accepted;
	if (quiet && bus_worth_shrinking(bus)) {
		bus->high_water = bus_objects(bus);
		if (bus->hooks->shrunk)
			bus->hooks->shrunk(bus);
	}
}

void queues_reap(struct bus *bus)
{
	struct port *port;

	/* The others have an alarm set, so their holders tell us. */
	while ((port = list_shift(&bus->unreaped, struct port, unreaped_node))) {
		queue_reap(port);
		port->swept = true;
		port_mark_dirty(port);
	}
}

void bus_advance(struct bus *bus, uint64_t now)
{
	bus->now = now;
	timers_fire(&bus->timers, now);
}

void bus_set_policy(struct bus *bus, const struct policy *policy)
{
	bus->policy = policy;
	bus->epoch++;
	table_for_each(port, &bus->ports, struct port) {
		port_apply_policy(port);
		port_mark_dirty(port);
	}
}

void engine_init(struct bus *bus, const struct policy *policy, const struct bus_hooks *hooks,
                 uint64_t now, uint64_t seed)
{
	*bus = (struct bus){
		.policy = policy,
		.hooks = hooks,
		.site = policy->site,
		.now = now,
		.started = now,
		.next_connection = seed,
		/* A server may still owe an answer to a port that the last broker chose. */
		.next_reply_port = (uint32_t)seed,
		.epoch = 1,
		.sweep.fire = bus_sweep,
	};
	list_init(&bus->dirty);
	list_init(&bus->unreaped);
	list_init(&bus->ready_peers);
	list_init(&bus->ready_sites);
	list_init(&bus->monitors);
}

void engine_destroy(struct bus *bus)
{
	sites_disconnect(bus);
	table_for_each(port, &bus->ports, struct port)
		queue_discard(port, LOST_RESTART);
	table_for_each(port, &bus->ports, struct port) {
		port->reply_expected = false;
		port_transfer_free(port->transfer);
		reply_port_close(port);
	}
	engine_run(bus);
	sites_free(bus);
	free(bus->exports);
}
