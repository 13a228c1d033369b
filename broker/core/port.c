#include "broker/core/port.h"

#include <errno.h>
#include <stdlib.h>

struct port *port_find(struct bus *bus, uint64_t number)
{
	return table_find(&bus->ports, struct port, table_key(number));
}

struct port *port_find_at(struct bus *bus, uint8_t site, uint64_t number)
{
	return table_find(&bus->ports, struct port, port_key(bus, site, number));
}

/* The quota that a port counts against, or QUOTA_COUNT for none. */
static enum quota port_quota(struct table_key key)
{
	if (key.words[1] != 0 || key.words[0] > DGRAM_PORT_MAX)
		return QUOTA_WIDE_PORTS;
	return port_in_reply_range(key.words[0]) ? QUOTA_HIGH_PORTS : QUOTA_COUNT;
}

static int port_new(struct port **created, struct account *account, struct table_key key)
{
	struct bus *bus = account->bus;
	enum quota quota = port_quota(key);
	int result = quota == QUOTA_COUNT || bus->restoring ? 0 : quota_check(account, quota, 1);

	if (result < 0)
		return result;

	struct port *port = calloc(1, sizeof(*port));

	if (!port || table_add(&bus->ports, &port->entry, key) < 0) {
		free(port);
		return -ENOMEM;
	}
	if (quota != QUOTA_COUNT) {
		port->payer = account_reference(account);
		quota_charge(account, quota, 1);
	}
	port->bus = bus;
	port->message_max = port_own_message_max(port);
	port_apply_policy(port);
	queue_init(&port->queue);
	list_init(&port->dirty_node);
	list_init(&port->unreaped_node);
	list_init(&port->pending_binds);
	list_init(&port->low_credit);
	list_init(&port->quarantine_node);
	list_init(&port->calls);
	list_init(&port->watches);
	list_init(&port->held_up_node);
	*created = port_reference(port);
	return 0;
}

int port_get(struct port **port, struct account *account, uint8_t site, uint64_t number)
{
	struct bus *bus = account->bus;

	if (!port_valid(number) && !(port_is_topic(number) && bus_is_site(bus, site)))
		return -EINVAL;
	*port = port_find_at(bus, site, number);
	if (*port) {
		port_reference(*port);
		return 0;
	}
	if (bus_is_site(bus, site))
		return port_new(port, account, table_key(number));
	if (!bus->sites[site])
		return -EHOSTUNREACH;

	int result = port_new(port, account, table_key_pair(number, site));

	if (result == 0 && bus->site_ops->add_route(*port) < 0) {
		port_free(*port);
		*port = NULL;
		result = -ENOMEM;
	}
	return result;
}

int port_get_events(struct port **port, struct account *account, uint64_t connection)
{
	*port = table_find(&account->bus->ports, struct port, port_events_key(connection));
	if (!*port)
		return port_new(port, account, port_events_key(connection));
	port_reference(*port);
	return 0;
}

/* A port of another site gets the defaults, since the policy is about this site's ports. */
void port_apply_policy(struct port *port)
{
	const struct policy *policy = port->bus->policy;

	port->rule = port_site(port) ? policy_rule(policy, 0)
	                             : policy_rule_named(policy, port_number(port), port->name);
}

int port_set_name(struct port *port, const char *name)
{
	invariant(port_takes_messages(port_number(port)) && !port->name);
	port->name = strdup(name);
	port_apply_policy(port);
	/* A port that was kept across a restart may have been used without its name. */
	if (port->references > 1) {
		port->bus->epoch++;
		port_mark_dirty(port);
	}
	return port->name ? 0 : -ENOMEM;
}

uint32_t port_own_message_max(const struct port *port)
{
	return port_takes_messages(port_number(port)) ? port->bus->message_max : DGRAM_LEN;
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
	invariant(!port->holder && port->queue.length == 0 && !port->queue.expiry.set);
	if (port->consumer)
		port->consumer->ops->free(port->consumer);
	list_remove(&port->dirty_node);
	list_remove(&port->unreaped_node);
	list_remove(&port->held_up_node);
	table_remove(&port->bus->ports, &port->entry);
	if (port->payer)
		quota_refund(port->payer, port_quota(port->entry.key), 1);
	account_release(port->payer);
	free(port->name);
	free(port);
}

bool port_holder_alive(const struct port *port)
{
	if (!port || !port->holder)
		return false;

	bool (*has_hung_up)(struct peer *) = port->bus->hooks->has_hung_up;

	return !has_hung_up || !has_hung_up(port->holder);
}

void port_note_asker(struct port *port, struct account *asker, uint64_t source)
{
	if (source != 0 && asker != port->asker) {
		account_release(port->asker);
		port->asker = account_reference(asker);
	}
	port->asked_from = source;
}

void port_forget_asker(struct port *port)
{
	account_release(port->asker);
	port->asker = NULL;
	port->asked_from = 0;
}
