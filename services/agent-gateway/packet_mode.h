/*
 * Packet mode: whole packets between the clients of a port and one agent.
 *
 * A packet goes to the agent only when all of it is here, so no client can leave half a packet on
 * the connection. Packets are loaded and fetched side by side, so one client that stalls keeps only
 * its own room from the others, and that only until its deadline.
 */
#pragma once

#include "services/agent-gateway/client_watch.h"
#include "services/agent-gateway/interface.h"
#include "services/runtime/account.h"
#include "util/table.h"

/* Each list of requests is oldest first. */
struct packet_mode {
	struct interface *interface;
	struct budget outbound, inbound;
	struct table requests; /* by connection and ticket, while the client waits */
	struct list all;
	size_t count;
	struct accounts accounts;
	struct client_watches watches;

	struct list waiting;   /* calls whose packets are still with their clients */
	struct list loading;   /* calls whose packets are on their way here */
	struct list ready;     /* calls whose packets are here */
	struct list asked;     /* calls that the agent owes an answer */
	struct list receivers; /* requests that wait for an unprompted packet */

	struct packet_buffer *sending, *receiving; /* on the TCP connection now */
	struct list unprompted;     /* packet buffers; the first stays until fetched */
	struct request *offered_to; /* the receiver that was offered the first */
};

extern const struct mode_ops packet_mode_ops;
