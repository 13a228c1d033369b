/*
 * What a bus client has asked of an agent in packet mode, from its first datagram to its last.
 *
 * The agent knows nothing of clients, so its answers are matched to calls by their order alone. A
 * call that was sent to the agent therefore stays in `asked` even if the caller has left.
 */
#pragma once

#include <dgram/rendezvous.h>

#include "protocol/services/agents.h"
#include "services/agent-gateway/packet_mode.h"

#define REQUESTS_MAX 4096      /* for one agent */
#define USER_REQUESTS_MAX 1024 /* of those, from one user */
#define LEAST_REQUESTS 16      /* what a process may borrow beyond those */

enum {
	QUOTA_REQUESTS,
};

struct request {
	struct table_entry entry;
	struct list node, all_node;
	struct packet_mode *mode;
	struct account *account;
	struct client_watch *watch;   /* NULL for a client at another site */
	struct dgram_message message; /* the latest, which the next reply answers */
	struct agent_datagram datagram;
	enum {
		REQUEST_OUTBOUND, /* its packet has not gone to the agent yet */
		REQUEST_ASKED,
		REQUEST_ABANDONED, /* asked, by a caller who has left */
		REQUEST_RECEIVING,
		REQUEST_DRAINING, /* receiving, but the agent has gone */
		REQUEST_OFFERED,
		REQUEST_FETCHING,
	} state;
	struct packet_buffer *buffer; /* a call's packet, and later its answer */
	uint64_t earliest; /* once asked: the least position at which its answer can begin */
	dgram_transfer *transfer;
	struct event *deadline; /* runs while we wait for the client */
};

/* Returns NULL if there are too many, or memory is short. */
struct request *request_new(struct packet_mode *mode, const struct dgram_message *message,
                            const struct agent_datagram *datagram);
struct request *request_find(struct packet_mode *mode, uint64_t connection, uint64_t ticket);

/* Tells the client, unless it has left, and frees the request. */
void request_finish(struct request *request, enum agent_status status);

/* The client has left or cancelled. Frees the request, unless the agent still owes its answer. */
void request_abandon(struct request *request);

/* Gets a call's packet from its datagram or its client, and then puts it in `ready`. */
void request_load(struct request *request);

/* Gives a call its answer, which it takes over. */
void request_answer(struct request *request, struct packet_buffer *answer);

/* Offers the client its answer, or for a receive the first unprompted packet. */
void request_offer(struct request *request);

/* Starts the rendezvous that sends the offered packet to the client. */
void request_fetch(struct request *request, const struct dgram_message *message,
                   const struct agent_datagram *fetch);
