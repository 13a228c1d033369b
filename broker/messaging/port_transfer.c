#include "broker/messaging/port_transfer.h"

#include <errno.h>

#include "broker/messaging/call.h"

void port_transfer_lapse(struct port_transfer *transfer)
{
	struct port *port = transfer->port;

	port_transfer_free(transfer);
	calls_lose_server(port);
	port_report_holder(port);
}

static void port_transfer_on_timer(struct timer *timer)
{
	port_transfer_lapse(container_of(timer, struct port_transfer, timer));
}

void port_transfer_process(struct port *port)
{
	if (port->transfer && !port_transfer_pending(port->transfer))
		port_transfer_lapse(port->transfer);
}

void port_transfers_lose_heir(struct peer *peer)
{
	list_for_each(transfer, &peer->inheritances, struct port_transfer, heir_node)
		port_transfer_lapse(transfer);
}

int port_transfer_new(struct port *port, struct account *giver, const struct dgram_stamp *heir,
                      uint64_t since)
{
	const struct bus_hooks *hooks = port->bus->hooks;
	struct peer *peer = peer_find(port->bus, heir->connection);
	bool by_pid = !heir->connection && heir->pid && hooks->watch_heir;
	struct port_transfer *transfer = malloc(sizeof(*transfer));
	struct process_watch *process =
		transfer && by_pid ? hooks->watch_heir(port, heir->pid, since) : NULL;

	if (!transfer || (by_pid && !process)) {
		free(transfer);
		return -ENOMEM;
	}
	*transfer = (struct port_transfer){
		.port = port_reference(port),
		.giver = account_reference(giver),
		.heir = *heir,
		.process = process,
		.timer.fire = port_transfer_on_timer,
	};
	list_init(&transfer->heir_node);
	if (peer)
		list_append(&peer->inheritances, &transfer->heir_node);
	port_mark_dirty(port);
	quota_charge(transfer->giver, QUOTA_PORTS, 1);
	timer_set(&port->bus->timers, &transfer->timer, port->bus->now + port->rule.wait);
	port->transfer = transfer;
	return 0;
}

int port_transfer_restore(struct bus *bus, uint64_t number, uid_t giver,
                          const struct dgram_stamp *heir, uint64_t since)
{
	struct account *account = account_get(bus, giver, 0, 0);
	AUTO_PORT struct port *port = NULL;
	int result = account ? port_get(&port, account, 0, number) : -ENOMEM;

	if (result == 0)
		result = port->holder || port->transfer
		                 ? -EADDRINUSE
		                 : port_transfer_new(port, account, heir, since);
	if (result == 0) {
		port->giver = GIVER_FORGOTTEN;
		port_report_holder(port);
	}
	account_release(account);
	return result;
}

void port_transfer_free(struct port_transfer *transfer)
{
	if (!transfer)
		return;

	struct port *port = transfer->port;

	timer_clear(&port->bus->timers, &transfer->timer);
	list_remove(&transfer->heir_node);
	if (transfer->process)
		port->bus->hooks->unwatch_heir(transfer->process);
	port->transfer = NULL;
	port->bus->epoch++;
	port_release(port);
	quota_refund(transfer->giver, QUOTA_PORTS, 1);
	account_release(transfer->giver);
	free(transfer);
}

bool port_transfer_is_for(const struct port_transfer *transfer, const struct peer *peer)
{
	if (!port_transfer_pending(transfer))
		return false;
	return transfer->heir.connection ? transfer->heir.connection == peer->stamp.connection
	                                 : transfer->heir.pid == peer->stamp.pid;
}

bool port_transfer_pending(const struct port_transfer *transfer)
{
	if (transfer && transfer->process)
		return !transfer->port->bus->hooks->heir_ended(transfer->process);
	return transfer && list_linked(&transfer->heir_node);
}
