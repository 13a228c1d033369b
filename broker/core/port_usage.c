#include "broker/core/port_usage.h"

static struct port_reserve *port_reserve_get(struct user *user, struct table_key key)
{
	struct port_reserve *reserve = table_find(&user->reserves, struct port_reserve, key);

	if (!reserve) {
		reserve = calloc(1, sizeof(*reserve));
		if (!reserve || table_add(&user->reserves, &reserve->entry, key) < 0) {
			free(reserve);
			return NULL;
		}
	}
	reserve->usages++;
	return reserve;
}

static void port_reserve_release(struct user *user, struct port_reserve *reserve)
{
	if (!reserve || --reserve->usages > 0)
		return;
	invariant(reserve->queued == 0);
	table_remove(&user->reserves, &reserve->entry);
	free(reserve);
}

int port_usage_of(struct port_usage **found, struct account *account, struct port *port)
{
	struct port_usage *usage = table_find(&account->usages, struct port_usage, port->entry.key);

	if (usage) {
		*found = port_usage_reference(usage);
		return 0;
	}

	struct port_reserve *reserve = port_reserve_get(account->user, port->entry.key);

	usage = reserve ? calloc(1, sizeof(*usage)) : NULL;
	if (!usage || table_add(&account->usages, &usage->entry, port->entry.key) < 0) {
		port_reserve_release(account->user, reserve);
		free(usage);
		return -ENOMEM;
	}
	usage->reserve = reserve;
	usage->port = port_reference(port);
	usage->account = account_reference(account);
	list_init(&usage->low_credit);
	list_init(&usage->low_credit_node);
	*found = port_usage_reference(usage);
	return 0;
}

int port_usage_get(struct port_usage **found, struct account *account, uint8_t site,
                   uint64_t number)
{
	AUTO_PORT struct port *port = NULL;
	int result = port_get(&port, account, site, number);

	return result < 0 ? result : port_usage_of(found, account, port);
}

void port_usage_free(struct port_usage *usage)
{
	invariant(list_empty(&usage->low_credit));
	list_remove(&usage->low_credit_node);
	table_remove(&usage->account->usages, &usage->entry);
	port_reserve_release(usage->account->user, usage->reserve);
	port_release(usage->port);
	account_release(usage->account);
	free(usage);
}

void port_usage_release_pointer(struct port_usage **usage)
{
	port_usage_release(*usage);
}

static uint32_t room_within(uint32_t depth, uint32_t used, uint32_t used_by_user)
{
	return MAX(left_of(depth, used), left_of(MAX(depth / RESERVE_FRACTION, 1), used_by_user));
}

uint32_t port_usage_room(const struct port_usage *usage)
{
	const struct port *port = usage->port;
	uint32_t room = room_within(port->rule.depth, port->queue.length, usage->reserve->queued);

	if (!port_is_named(port_number(port)))
		return room;

	uint32_t bytes =
		room_within(port->rule.depth_bytes, port->queue.bytes, usage->reserve->bytes);

	return MIN(room, (bytes + DGRAM_LEN - 1) / DGRAM_LEN);
}
