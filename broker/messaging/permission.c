#include "broker/messaging/permission.h"

#include <errno.h>

#include "broker/messaging/binding.h"
#include "broker/messaging/port_transfer.h"
#include "broker/messaging/reply_port.h"
#include "broker/sites/link.h"
#include "broker/sites/reply_permit.h"
#include "broker/sites/route.h"

static bool is_holders_user_or_root(const struct peer *peer, const struct port *port)
{
	return peer->stamp.uid == port->holder_stamp.uid || peer->stamp.uid == 0;
}

int permission_to_bind(const struct peer *peer, const struct port *port)
{
	const struct access *named = port->rule.bind;

	if (!policy_allows(peer->bus->policy, named, &peer->identity))
		return -EACCES;
	if (port->reply || port->route)
		return -EADDRINUSE;
	if (port_transfer_pending(port->transfer))
		return port_transfer_is_for(port->transfer, peer) ? 0 : -EADDRINUSE;
	if (port->kept && !is_holders_user_or_root(peer, port) &&
	    !(named && access_includes(named, &peer->identity)))
		return -EADDRINUSE;
	return 0;
}

int permission_to_purge(const struct peer *peer, const struct port *port)
{
	if (port->route)
		return policy_trusts(peer->bus->policy, peer->stamp.uid) ? 0 : -EACCES;

	int result = permission_to_bind(peer, port);

	return result == 0 && port->binding && !is_holders_user_or_root(peer, port) ? -EADDRINUSE
	                                                                            : result;
}

/* Nothing passes through to a third site, so nothing can go round in a loop. */
static bool site_may_send(const struct site *site, const struct port *port)
{
	return !port->route && (link_exports(port->bus, port_number(port)) ||
	                        reply_permit_exists(site, port_number(port)));
}

int permission_to_send(const struct peer *peer, const struct port *port)
{
	if (port->reply)
		return reply_port_takes(port->reply, peer) ? 0 : -EACCES;
	if (!policy_allows(peer->bus->policy, port->rule.send, &peer->identity) ||
	    (peer->site && !site_may_send(peer->site, port)))
		return -EACCES;
	return port->route ? route_refusal(port->route) : 0;
}

int permission_for_source(const struct peer *peer, const struct port *port)
{
	if (!port)
		return 0;
	/* A server may pass a request on to another of its user, to be answered from there. */
	if (port->reply)
		return permission_to_send(peer, port);
	if (port->binding && port->giver)
		return port->binding->peer == peer ? 0 : -EACCES;
	if (port->binding)
		return port->holder_stamp.uid == peer->stamp.uid ? 0 : -EACCES;
	return permission_to_bind(peer, port) == 0 ? 0 : -EACCES;
}

int permission_for_source_number(const struct peer *peer, uint64_t number)
{
	const struct port *port = port_find(peer->bus, number);
	const struct policy *policy = peer->bus->policy;

	if (port || number == 0)
		return permission_for_source(peer, port);
	if (!port_valid(number))
		return -EINVAL;
	return policy_allows(policy, policy_rule(policy, number).bind, &peer->identity) ? 0
	                                                                                : -EACCES;
}
