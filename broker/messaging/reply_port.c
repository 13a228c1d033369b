#include "broker/messaging/reply_port.h"

#include <errno.h>

#define RESERVED_SKIPS 256

static void reply_port_on_timer(struct timer *timer)
{
	reply_port_close(container_of(timer, struct port, quarantine));
}

/* The next unused port, or 0. Skips up to RESERVED_SKIPS ports that the policy reserves. */
static uint64_t reply_port_choose(struct bus *bus)
{
	uint32_t reserved = 0;

	for (uint32_t tried = 0; tried < WIRE_REPLY_PORTS; tried++) {
		uint64_t number = WIRE_REPLY_PORT_FIRST + bus->next_reply_port++ % WIRE_REPLY_PORTS;

		/* Without that limit, a rule for all ports would leave calls no port at all. */
		if (!port_find(bus, number) &&
		    (!policy_reserves(bus->policy, number) || ++reserved > RESERVED_SKIPS))
			return number;
	}
	return 0;
}

int reply_port_get_unused(struct port **port, struct account *account)
{
	int result = quota_check(account, QUOTA_HIGH_PORTS, 1);
	uint64_t number = result == 0 ? reply_port_choose(account->bus) : 0;

	if (result < 0)
		return result;
	return number ? port_get(port, account, 0, number) : -ENOBUFS;
}

int reply_port_open(struct reply_port **opened, struct account *account)
{
	AUTO_PORT struct port *port = NULL;
	int result = reply_port_get_unused(&port, account);

	if (result < 0)
		return result;

	struct reply_port *reply = calloc(1, sizeof(*reply));

	if (!reply)
		return -ENOMEM;
	reply->port = port_reference(port);
	*opened = port->reply = reply;
	return 0;
}

void reply_port_quarantine(struct port *port)
{
	struct user *user = port->payer->user;

	invariant(port_in_reply_range(port_number(port)) && !list_linked(&port->quarantine_node));
	if (user->quarantined_count == QUARANTINED_MAX)
		reply_port_close(list_first(&user->quarantined, struct port, quarantine_node));
	port_reference(port);
	port->reply_expected = false;
	list_append(&user->quarantined, &port->quarantine_node);
	user->quarantined_count++;
	port->quarantine.fire = reply_port_on_timer;
	timer_set(&port->bus->timers, &port->quarantine,
	          port->bus->now + QUARANTINE_SECONDS * SECOND);
}

void reply_port_close(struct port *port)
{
	if (list_linked(&port->quarantine_node)) {
		list_remove(&port->quarantine_node);
		port->payer->user->quarantined_count--;
		timer_clear(&port->bus->timers, &port->quarantine);
		port_release(port);
	}
	if (port->reply)
		port_release(port);
	free(port->reply);
	port->reply = NULL;
}
