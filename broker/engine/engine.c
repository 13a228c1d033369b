#include "broker/engine/engine.h"

#include "broker/engine/feature_table.h"
#include "broker/messaging/flow.h"
#include "broker/messaging/reply_port.h"

#define ALARM_TRIES 16

/* How far the number of objects must have fallen before memory is worth giving back. */
#define SHRINK_OBJECTS 512

#define FEATURES_CALL(callback, ...)   \
	features_for_each(feature)     \
		if (feature->callback) \
	feature->callback(__VA_ARGS__)

static uint64_t engine_objects(const struct bus *bus)
{
	return (uint64_t)bus->used[QUOTA_DATAGRAMS] + bus->used[QUOTA_FLOWS] +
	       bus->used[QUOTA_CALLS] + bus->used[QUOTA_WATCHES] +
	       bus->used[QUOTA_BYTES] / sizeof(struct datagram) + table_count(&bus->ports) +
	       table_count(&bus->values) + table_count(&bus->subscriptions) +
	       table_count(&bus->peers);
}

static bool engine_worth_shrinking(const struct bus *bus)
{
	uint64_t in_use = engine_objects(bus);

	return in_use + SHRINK_OBJECTS <= bus->high_water && in_use <= bus->high_water / 2;
}

static bool engine_counters_add_up(const struct bus *bus)
{
	uint64_t sum = (uint64_t)bus->used[QUOTA_DATAGRAMS] + bus->in_flight;

	for (size_t outcome = 0; outcome < OUTCOME_COUNT; outcome++)
		sum += bus->counters.outcomes[outcome];
	return sum == bus->counters.accepted;
}

/* The port stays in the dirty list until the end, so that nothing done here puts it back. */
static void engine_process_port(struct port *port)
{
	bool alarm_set = false;

	/* A holder that outruns the alarm this often will need nothing before the next sweep. */
	for (int round = 0; !alarm_set && round < ALARM_TRIES; round++) {
		queue_reap(port);
		queue_expire(port);
		flows_grant(port);
		alarm_set = queue_set_alarm(port);
	}
	if (port->consumer)
		port->consumer->ops->schedule(port->consumer);
	FEATURES_CALL(process_port, port);
	list_remove(&port->dirty_node);

	if (queue_unreaped(&port->queue) > 0 && !(port->swept && alarm_set))
		port_sweep_later(port);
	port->swept = false;
	if (port->references == 0 && port->reply_expected)
		reply_port_quarantine(port);
	else if (port->references == 0)
		port_free(port);
}

static bool engine_run_feature(struct bus *bus)
{
	features_for_each(feature)
		if (feature->run && feature->run(bus))
			return true;
	return false;
}

void engine_run(struct bus *bus)
{
	struct port *port;

	bus->high_water = MAX(bus->high_water, engine_objects(bus));
	do {
		while ((port = list_first(&bus->dirty, struct port, dirty_node)))
			engine_process_port(port);
	} while (engine_run_feature(bus));
	if (engine_worth_shrinking(bus))
		bus_plan_sweep(bus);
	invariant(engine_counters_add_up(bus));
}

static void engine_on_sweep(struct timer *timer)
{
	struct bus *bus = container_of(timer, struct bus, sweep);

	queues_reap(bus);
	engine_run(bus);

	/* Under steady traffic the memory would only be taken again. */
	bool quiet = bus->counters.accepted - bus->accepted_at_sweep < SHRINK_OBJECTS;

	bus->accepted_at_sweep = bus->counters.accepted;
	if (quiet && engine_worth_shrinking(bus)) {
		bus->high_water = engine_objects(bus);
		if (bus->hooks->shrunk)
			bus->hooks->shrunk(bus);
	}
}

static void engine_cut_off(struct peer *peer, int error)
{
	FEATURES_CALL(cut_off, peer, error);
}

void engine_disconnect(struct peer *peer)
{
	FEATURES_CALL(disconnect, peer);
	peer_free(peer);
}

void engine_resume(struct peer *away, struct peer *newcomer)
{
	peer_set_account(away, newcomer->account);
	away->away = false;
	away->resumed = away->restoring = true;
	away->identity = newcomer->identity;
	away->owner = newcomer->owner;
	away->stamp.gid = newcomer->stamp.gid;
	away->stamp.pid = newcomer->stamp.pid;
	newcomer->identity.groups = NULL;
	engine_disconnect(newcomer);
	quota_charge(away->account, QUOTA_CONNECTIONS, 1);
}

void engine_init(struct bus *bus, const struct policy *policy, const struct bus_hooks *hooks,
                 uint64_t now, uint64_t seed)
{
	static const struct engine_ops ops = { dispatch_frames, engine_cut_off, engine_disconnect };

	bus_init(bus, policy, hooks, now, seed);
	bus->engine = &ops;
	bus->sweep.fire = engine_on_sweep;
	dispatch_init();
	FEATURES_CALL(start, bus);
}

void engine_stop(struct bus *bus)
{
	FEATURES_CALL(stop, bus);
	/* What an earlier broker pushed stays in doubt for as long as the journal is kept. */
	table_for_each(port, &bus->ports, struct port)
		if (port->queue.slot)
			queue_stop_pushing(port);
}

void engine_destroy(struct bus *bus)
{
	engine_stop(bus);
	table_for_each(port, &bus->ports, struct port)
		queue_discard(port, LOST_RESTART);
	FEATURES_CALL(finish, bus);
	engine_run(bus);
	invariant(table_count(&bus->ports) == 0);
}
