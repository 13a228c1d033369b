#include "broker/messaging/reply_port.h"

#include <errno.h>

#define RESERVED_SKIPS 256

static void reply_port_on_timer(struct timer *timer)
{
	reply_port_close(container_of(timer, struct port, rest));
}

/* The next port that is not in use, or 0. It steps over a run that the policy reserves. */
static uint64_t reply_port_choose(struct bus *bus)
{
	uint32_t reserved = 0;

	for (uint32_t tried = 0; tried < WIRE_REPLY_PORTS; tried++) {
		uint64_t number = WIRE_REPLY_PORT_FIRST + bus->next_reply_port++ % WIRE_REPLY_PORTS;

		/* A rule for all ports must not leave calls with none, or make each one search. */
		if (!port_find(bus, number) &&
		    (!policy_reserves(bus->policy, number) || ++reserved > RESERVED_SKIPS))
			return number;
	}
	return 0;
}

int port_get_unused(struct port **port, struct user *user)
{
	int result = quota_check(user, QUOTA_HIGH_PORTS);
	uint64_t number = result == 0 ? reply_port_choose(user->bus) : 0;

	if (result < 0)
		return result;
	return number ? port_get(port, user, 0, number) : -ENOBUFS;
}

int reply_port_open(struct reply_port **opened, struct user *user)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_get_unused(&port, user);

	if (result < 0)
		return result;

	struct reply_port *reply = calloc(1, sizeof(*reply));

	if (!reply)
		return -ENOMEM;
	reply->port = port_reference(port);
	*opened = port->reply = reply;
	return 0;
}

void port_rest(struct port *port)
{
	struct user *user = port->founder;

	if (user->rest_count == RESTS_MAX)
		reply_port_close(list_first(&user->rests, struct port, rest_link));
	port_reference(port);
	port->reply_expected = false;
	list_append(&user->rests, &port->rest_link);
	user->rest_count++;
	port->rest.ring = reply_port_on_timer;
	timer_set(&port->bus->timers, &port->rest, port->bus->now + REST_SECONDS * SECOND);
}

void reply_port_close(struct port *port)
{
	if (list_linked(&port->rest_link)) {
		list_remove(&port->rest_link);
		port->founder->rest_count--;
		timer_clear(&port->bus->timers, &port->rest);
		port_release(port);
	}
	if (port->reply)
		port_release(port);
	free(port->reply);
	port->reply = NULL;
}
