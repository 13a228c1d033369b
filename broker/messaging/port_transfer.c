#include "broker/messaging/port_transfer.h"

#include <errno.h>

static void gift_on_timer(struct timer *timer)
{
	struct gift *gift = container_of(timer, struct gift, timer);
	struct port *port = gift->port;

	gift_free(gift);
	port_tell_hook(port);
}

int gift_new(struct port *port, struct user *giver, const struct dgram_stamp *heir)
{
	struct gift *gift = malloc(sizeof(*gift));

	if (!gift)
		return -ENOMEM;
	*gift = (struct gift){
		.port = port_reference(port),
		.giver = user_reference(giver),
		.heir = *heir,
		.timer.ring = gift_on_timer,
	};
	quota_charge(gift->giver, QUOTA_PORTS, 1);
	timer_set(&port->bus->timers, &gift->timer, port->bus->now + port->rule.wait);
	port->gift = gift;
	return 0;
}

int gift_restore(struct bus *bus, uint64_t number, uid_t giver, const struct dgram_stamp *heir)
{
	struct user *user = user_get(bus, giver);
	AUTO_PORT struct port *port = NULL;
	int result = user ? port_get(&port, user, 0, number) : -ENOMEM;

	if (result == 0)
		result = port->binding || port->gift ? -EADDRINUSE : gift_new(port, user, heir);
	if (result == 0) {
		port->giver = GIVER_FORGOTTEN;
		port_tell_hook(port);
	}
	user_release(user);
	return result;
}

void gift_free(struct gift *gift)
{
	if (!gift)
		return;

	struct port *port = gift->port;

	timer_clear(&port->bus->timers, &gift->timer);
	port->gift = NULL;
	port->bus->epoch++;
	port_release(port);
	quota_refund(gift->giver, QUOTA_PORTS, 1);
	user_release(gift->giver);
	free(gift);
}

bool gift_is_for(const struct gift *gift, const struct peer *peer)
{
	if (!gift)
		return false;
	return gift->heir.connection ? gift->heir.connection == peer->stamp.connection
	                             : gift->heir.pid == peer->stamp.pid;
}

bool gift_stands(const struct gift *gift)
{
	if (!gift)
		return false;

	struct bus *bus = gift->port->bus;

	if (gift->heir.connection)
		return peer_find(bus, gift->heir.connection);
	return !bus->hooks->process_exists || bus->hooks->process_exists(gift->heir.pid);
}
