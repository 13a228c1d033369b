#include "broker/core/port.h"

#include <errno.h>
#include <stdlib.h>

#include "broker/sites/route.h"

struct port *port_find(struct bus *bus, uint64_t number)
{
	return table_find(&bus->ports, struct port, table_key(number));
}

static struct table_key port_key(const struct bus *bus, uint8_t site, uint64_t number)
{
	return table_key_pair(number, site_is_here(bus, site) ? 0 : site);
}

struct port *port_find_at(struct bus *bus, uint8_t site, uint64_t number)
{
	return table_find(&bus->ports, struct port, port_key(bus, site, number));
}

/* What a port's founder is charged, or QUOTA_COUNT for nothing. */
static enum quota port_quota(struct table_key key)
{
	if (key.words[1] != 0 || port_is_unique(key.words[0]))
		return QUOTA_WIDE_PORTS;
	return port_in_reply_range(key.words[0]) ? QUOTA_HIGH_PORTS : QUOTA_COUNT;
}

static int port_new(struct port **created, struct user *user, struct table_key key)
{
	struct bus *bus = user->bus;
	enum quota quota = port_quota(key);
	int result = quota == QUOTA_COUNT ? 0 : quota_check(user, quota);

	if (result < 0)
		return result;

	struct port *port = calloc(1, sizeof(*port));

	if (!port || table_add(&bus->ports, &port->entry, key) < 0) {
		free(port);
		return -ENOMEM;
	}
	if (quota != QUOTA_COUNT) {
		port->charged_user = user_reference(user);
		quota_charge(user, quota, 1);
	}
	port->bus = bus;
	port_apply_policy(port);
	queue_init(&port->queue);
	list_init(&port->dirty_node);
	list_init(&port->unreaped_node);
	list_init(&port->pending_binds);
	list_init(&port->low_credit);
	list_init(&port->quarantine_node);
	list_init(&port->calls);
	list_init(&port->watches);
	*created = port_reference(port);
	return 0;
}

int port_get(struct port **port, struct user *user, uint8_t site, uint64_t number)
{
	struct bus *bus = user->bus;

	if (!port_valid(number))
		return -EINVAL;
	*port = port_find_at(bus, site, number);
	if (*port) {
		port_reference(*port);
		return 0;
	}
	if (site_is_here(bus, site))
		return port_new(port, user, table_key(number));
	if (!bus->sites[site])
		return -EHOSTUNREACH;

	int result = port_new(port, user, table_key_pair(number, site));

	if (result == 0 && route_new(*port, bus->sites[site], number) < 0) {
		port_free(*port);
		*port = NULL;
		result = -ENOMEM;
	}
	return result;
}

/* The sections of the policy are about this site's ports. */
void port_apply_policy(struct port *port)
{
	port->rule = policy_rule(port->bus->policy, port_site(port) ? 0 : port_number(port));
}

struct port *port_reference(struct port *port)
{
	port->references++;
	return port;
}

void port_release(struct port *port)
{
	if (port && --port->references == 0)
		port_mark_dirty(port);
}

void port_release_pointer(struct port **port)
{
	port_release(*port);
}

void port_free(struct port *port)
{
	list_remove(&port->dirty_node);
	list_remove(&port->unreaped_node);
	table_remove(&port->bus->ports, &port->entry);
	if (port->charged_user)
		quota_refund(port->charged_user, port_quota(port->entry.key), 1);
	user_release(port->charged_user);
	free(port);
}

int port_usage_get(struct port_usage **found, struct user *user, uint8_t site, uint64_t number)
{
	struct port_usage *usage =
		table_find(&user->usages, struct port_usage, port_key(user->bus, site, number));

	if (usage) {
		*found = port_usage_reference(usage);
		return 0;
	}

	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, user, site, number);

	if (result < 0)
		return result;
	usage = calloc(1, sizeof(*usage));
	if (!usage || table_add(&user->usages, &usage->entry, port->entry.key) < 0) {
		free(usage);
		return -ENOMEM;
	}
	usage->port = port_reference(port);
	usage->user = user_reference(user);
	list_init(&usage->low_credit);
	list_init(&usage->low_credit_node);
	*found = port_usage_reference(usage);
	return 0;
}

void port_usage_free(struct port_usage *usage)
{
	list_remove(&usage->low_credit_node);
	table_remove(&usage->user->usages, &usage->entry);
	port_release(usage->port);
	user_release(usage->user);
	free(usage);
}

void port_usage_release_pointer(struct port_usage **usage)
{
	port_usage_release(*usage);
}

uint32_t port_usage_room(const struct port_usage *usage)
{
	uint32_t depth = usage->port->rule.depth, length = usage->port->queue.length;
	uint32_t reserve = MAX(depth / RESERVE_FRACTION, 1);
	uint32_t common = depth > length ? depth - length : 0;
	uint32_t own = reserve > usage->queued ? reserve - usage->queued : 0;

	return MAX(common, own);
}
