/*
 * The ports that calls are answered at. They are handed out in turn, so reuse comes late.
 *
 * One outlives its call if a server received the request and has not answered: it rests, and
 * swallows the late answer that would otherwise reach the next call to use it. A port that was the
 * source of a plain datagram rests too, for the same reason, but anybody may bind it meanwhile.
 */
#pragma once

#include "broker/core/port.h"

#define QUARANTINE_SECONDS 300
#define QUARANTINED_MAX 4096 /* for each user; past this, the oldest rest is cut short */

struct reply_port {
	struct port *port;
	struct call *call; /* NULL at rest */
	bool offered;      /* the request went to a connection of `server_uid` */
	uint32_t server_uid;
};

/* Gives a reference to the next port of the range that is not in use. Both return 0 or -errno. */
int reply_port_get_unused(struct port **port, struct user *user);
int reply_port_open(struct reply_port **opened, struct user *user);
/* Keeps a port of the range from being handed out for a while. */
void reply_port_quarantine(struct port *port);

/* Makes a port an ordinary one again, and ends its rest. */
void reply_port_close(struct port *port);

/* No other user can answer in the server's place. */
static inline bool reply_port_takes(const struct reply_port *reply, const struct peer *peer)
{
	return reply->offered && reply->server_uid == peer->stamp.uid;
}
