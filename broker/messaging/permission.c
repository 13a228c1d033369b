#include "broker/messaging/permission.h"

#include <errno.h>

#include "broker/messaging/port_name.h"
#include "broker/messaging/port_transfer.h"
#include "broker/messaging/reply_port.h"

static bool is_holders_user_or_root(const struct peer *peer, const struct port *port)
{
	return peer->stamp.uid == port->holder_stamp.uid || peer->stamp.uid == 0;
}

int permission_to_bind(const struct peer *peer, const struct port *port)
{
	const struct access *named = port->rule.bind;

	if (!policy_allows(peer->bus->policy, named, &peer->identity))
		return -EACCES;
	if (port->reply || port_is_routed(port))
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
	if (port_is_routed(port))
		return policy_trusts(peer->bus->policy, peer->stamp.uid) ? 0 : -EACCES;

	int result = permission_to_bind(peer, port);

	return result == 0 && port->holder && !is_holders_user_or_root(peer, port) ? -EADDRINUSE
	                                                                           : result;
}

int permission_to_send(const struct peer *peer, const struct port *port)
{
	if (port->reply)
		return reply_port_takes(port->reply, peer) ? 0 : -EACCES;
	if (!policy_allows(peer->bus->policy, port->rule.send, &peer->identity) ||
	    (peer->site && !peer->bus->site_ops->may_send(peer, port)))
		return -EACCES;
	return port_refusal(port);
}

int permission_for_source(const struct peer *peer, const struct port *port)
{
	if (!port)
		return 0;
	/* A server may pass a request on to another process of its user, which then answers. */
	if (port->reply)
		return permission_to_send(peer, port);
	if (port->holder && port->giver)
		return port->holder == peer ? 0 : -EACCES;
	if (port->holder)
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
	return policy_allows(policy, port_name_rule(peer, number).bind, &peer->identity) ? 0
	                                                                                 : -EACCES;
}
