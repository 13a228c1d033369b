#include "broker/core/gift.h"

#include <errno.h>

static void gift_on_timer(struct timer *timer)
{
	gift_free(container_of(timer, struct gift, timer));
}

int gift_new(struct port *port, struct peer *giver, const struct dgram_stamp *heir)
{
	struct gift *gift = malloc(sizeof(*gift));

	if (!gift)
		return -ENOMEM;
	*gift = (struct gift){
		.port = port_reference(port),
		.giver = user_reference(giver->user),
		.heir = *heir,
		.timer.ring = gift_on_timer,
	};
	quota_charge(gift->giver, QUOTA_PORTS, 1);
	timer_set(&port->bus->timers, &gift->timer, port->bus->now + port->rule.wait);
	port->gift = gift;
	port->giver = giver->stamp.connection;
	return 0;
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
