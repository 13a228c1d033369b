#include "broker/messaging/port_transfer.h"

#include <errno.h>

static void port_transfer_on_timer(struct timer *timer)
{
	struct port_transfer *transfer = container_of(timer, struct port_transfer, timer);
	struct port *port = transfer->port;

	port_transfer_free(transfer);
	port_report_holder(port);
}

int port_transfer_new(struct port *port, struct user *giver, const struct dgram_stamp *heir)
{
	struct port_transfer *transfer = malloc(sizeof(*transfer));

	if (!transfer)
		return -ENOMEM;
	*transfer = (struct port_transfer){
		.port = port_reference(port),
		.giver = user_reference(giver),
		.heir = *heir,
		.timer.fire = port_transfer_on_timer,
	};
	quota_charge(transfer->giver, QUOTA_PORTS, 1);
	timer_set(&port->bus->timers, &transfer->timer, port->bus->now + port->rule.wait);
	port->transfer = transfer;
	return 0;
}

int port_transfer_restore(struct bus *bus, uint64_t number, uid_t giver,
                          const struct dgram_stamp *heir)
{
	struct user *user = user_get(bus, giver);
	AUTO_PORT struct port *port = NULL;
	int result = user ? port_get(&port, user, 0, number) : -ENOMEM;

	if (result == 0)
		result = port->holder || port->transfer ? -EADDRINUSE
		                                        : port_transfer_new(port, user, heir);
	if (result == 0) {
		port->giver = GIVER_FORGOTTEN;
		port_report_holder(port);
	}
	user_release(user);
	return result;
}

void port_transfer_free(struct port_transfer *transfer)
{
	if (!transfer)
		return;

	struct port *port = transfer->port;

	timer_clear(&port->bus->timers, &transfer->timer);
	port->transfer = NULL;
	port->bus->epoch++;
	port_release(port);
	quota_refund(transfer->giver, QUOTA_PORTS, 1);
	user_release(transfer->giver);
	free(transfer);
}

bool port_transfer_is_for(const struct port_transfer *transfer, const struct peer *peer)
{
	if (!transfer)
		return false;
	return transfer->heir.connection ? transfer->heir.connection == peer->stamp.connection
	                                 : transfer->heir.pid == peer->stamp.pid;
}

bool port_transfer_pending(const struct port_transfer *transfer)
{
	if (!transfer)
		return false;

	struct bus *bus = transfer->port->bus;

	if (transfer->heir.connection)
		return peer_find(bus, transfer->heir.connection);
	return !bus->hooks->process_exists || bus->hooks->process_exists(transfer->heir.pid);
}
