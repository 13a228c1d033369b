#include "broker/core/port.h"

#include <errno.h>
#include <stdlib.h>

struct port *port_find(struct bus *bus, uint64_t number)
{
	return table_find(&bus->ports, struct port, table_key(number));
}

static int port_new(struct port **created, struct user *user, uint64_t number)
{
	struct bus *bus = user->bus;
	bool high = number >= WIRE_REPLY_PORT_FIRST;
	int result = high ? quota_check(user, QUOTA_HIGH_PORTS) : 0;

	if (result < 0)
		return result;

	struct port *port = calloc(1, sizeof(*port));

	if (!port || table_add(&bus->ports, &port->entry, table_key(number)) < 0) {
		free(port);
		return -ENOMEM;
	}
	if (high) {
		port->founder = user_reference(user);
		quota_charge(user, QUOTA_HIGH_PORTS, 1);
	}
	port->bus = bus;
	port->rule = policy_rule(bus->policy, number);
	queue_init(&port->queue);
	list_init(&port->stirred_link);
	list_init(&port->unsettled_link);
	list_init(&port->claims);
	list_init(&port->wanting);
	list_init(&port->rest_link);
	list_init(&port->calls);
	list_init(&port->watches);
	*created = port_reference(port);
	return 0;
}

int port_get(struct port **port, struct user *user, uint8_t site, uint64_t number)
{
	if (site != 0)
		return -EHOSTUNREACH;
	if (number == 0 || number > DGRAM_PORT_MAX)
		return -EINVAL;
	*port = port_find(user->bus, number);
	if (!*port)
		return port_new(port, user, number);
	port_reference(*port);
	return 0;
}

struct port *port_reference(struct port *port)
{
	port->references++;
	return port;
}

void port_release(struct port *port)
{
	if (port && --port->references == 0)
		port_stir(port);
}

void port_release_pointer(struct port **port)
{
	port_release(*port);
}

void port_free(struct port *port)
{
	list_remove(&port->unsettled_link);
	table_remove(&port->bus->ports, &port->entry);
	if (port->founder)
		quota_refund(port->founder, QUOTA_HIGH_PORTS, 1);
	user_release(port->founder);
	free(port);
}

int share_get(struct share **found, struct user *user, uint8_t site, uint64_t number)
{
	struct share *share =
		site ? NULL : table_find(&user->shares, struct share, table_key(number));

	if (share) {
		*found = share_reference(share);
		return 0;
	}

	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, user, site, number);

	if (result < 0)
		return result;
	share = calloc(1, sizeof(*share));
	if (!share || table_add(&user->shares, &share->entry, table_key(number)) < 0) {
		free(share);
		return -ENOMEM;
	}
	share->port = port_reference(port);
	share->user = user_reference(user);
	list_init(&share->wanting);
	list_init(&share->wanting_link);
	*found = share_reference(share);
	return 0;
}

void share_free(struct share *share)
{
	list_remove(&share->wanting_link);
	table_remove(&share->user->shares, &share->entry);
	port_release(share->port);
	user_release(share->user);
	free(share);
}

void share_release_pointer(struct share **share)
{
	share_release(*share);
}

uint32_t share_room(const struct share *share)
{
	uint32_t depth = share->port->rule.depth, length = share->port->queue.length;
	uint32_t reserve = LARGER(depth / RESERVE_FRACTION, 1);
	uint32_t common = depth > length ? depth - length : 0;
	uint32_t own = reserve > share->queued ? reserve - share->queued : 0;

	return LARGER(common, own);
}
