#include "broker/core/port_usage.h"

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
	invariant(usage->queued == 0 && list_empty(&usage->low_credit));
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
