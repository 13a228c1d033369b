#include "broker/core/permit.h"

#include <errno.h>

#include "broker/core/reply_port.h"

static bool is_holders_user_or_root(const struct peer *peer, const struct port *port)
{
	return peer->stamp.uid == port->holder.uid || peer->stamp.uid == 0;
}

int permit_bind(const struct peer *peer, const struct port *port)
{
	const struct access *named = port->rule.bind;

	if (!policy_allows(peer->bus->policy, named, &peer->identity))
		return -EACCES;
	if (port->reply)
		return -EADDRINUSE;
	if (port->kept && !is_holders_user_or_root(peer, port) &&
	    !(named && access_includes(named, &peer->identity)))
		return -EADDRINUSE;
	return 0;
}

int permit_purge(const struct peer *peer, const struct port *port)
{
	int result = permit_bind(peer, port);

	return result == 0 && port->binding && !is_holders_user_or_root(peer, port) ? -EADDRINUSE
	                                                                            : result;
}

int permit_send(const struct peer *peer, const struct port *port)
{
	if (port->reply)
		return reply_port_takes(port->reply, peer) ? 0 : -EACCES;
	return policy_allows(peer->bus->policy, port->rule.send, &peer->identity) ? 0 : -EACCES;
}

int permit_source(const struct peer *peer, const struct port *port)
{
	if (!port)
		return 0;
	/* A server may pass a request on to another of its user, to be answered from there. */
	if (port->reply)
		return permit_send(peer, port);
	if (port->binding)
		return port->holder.uid == peer->stamp.uid ? 0 : -EACCES;
	return permit_bind(peer, port) == 0 ? 0 : -EACCES;
}

int permit_source_number(const struct peer *peer, uint64_t number)
{
	const struct port *port = port_find(peer->bus, number);
	const struct policy *policy = peer->bus->policy;

	if (port || number == 0)
		return permit_source(peer, port);
	if (number > DGRAM_PORT_MAX)
		return -EINVAL;
	return policy_allows(policy, policy_rule(policy, number).bind, &peer->identity) ? 0
	                                                                                : -EACCES;
}
