#include "broker/core/bus.h"

#include "broker/core/port.h"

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
		port->queue.topic = 0; /* so that its holder's right to see that is checked again */
		port_mark_dirty(port);
	}
}

void bus_init(struct bus *bus, const struct policy *policy, const struct bus_hooks *hooks,
              uint64_t now, uint64_t seed)
{
	*bus = (struct bus){
		.policy = policy,
		.hooks = hooks,
		.site = policy->site,
		.message_max = policy->message_max,
		.now = now,
		.started = now,
		.next_connection = seed,
		/* A server may still owe an answer to a port that the last broker chose. */
		.next_reply_port = (uint32_t)seed,
		.epoch = 1,
		.files_max = UINT32_MAX,
	};
	list_init(&bus->dirty);
	list_init(&bus->unreaped);
	list_init(&bus->ready_peers);
	list_init(&bus->ready_sites);
}
