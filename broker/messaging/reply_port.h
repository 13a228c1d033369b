/*
 * The ports that calls are answered at. They are handed out in turn, so reuse comes late.
 *
 * If a call ends after its server received the request and before it answered, the reply port is
 * quarantined. It then swallows the late answer, which would otherwise reach the next call to use
 * it. A port of this range that was the source of a plain datagram is quarantined for the same
 * reason, but anybody may bind it meanwhile.
 */
#pragma once

#include "broker/core/port.h"

#define QUARANTINE_SECONDS 300
#define QUARANTINED_MAX 4096 /* for each user; past this, the oldest is released early */

struct reply_port {
	struct port *port;
	struct call *call; /* NULL in quarantine */
	bool offered;      /* the request went to a connection of `server_uid` */
	uint32_t server_uid;
};

/* Gives a reference to the next port of the range that is not in use. Both return 0 or -errno. */
int reply_port_get_unused(struct port **port, struct account *account);
int reply_port_open(struct reply_port **opened, struct account *account);

/* Keeps a port of the range from being handed out for a while. */
void reply_port_quarantine(struct port *port);

/* Makes a port an ordinary one again, and ends its quarantine. */
void reply_port_close(struct port *port);

/* May this peer answer? Only the user that the request was pushed to may. */
static inline bool reply_port_takes(const struct reply_port *reply, const struct peer *peer)
{
	return reply->offered && reply->server_uid == peer->stamp.uid;
}
