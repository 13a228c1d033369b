/*
 * A client's socket. The broker reads every client to the end of its input, whatever happens on
 * the way: a datagram that a send accepted may lie behind an error.
 */
#pragma once

#include "broker/core/peer.h"
#include "broker/io/server.h"
#include "util/unread_fds.h"

/*
 * The kernel closes a dying process's socket a moment before it drops the lifeline. So for this
 * long a connection's end is not announced, which spares its watchers a doubt that would not last.
 */
#define ENDING_MS 100
#define ENDING_CLIENTS_MAX 16 /* each costs a probe at every step */

struct client {
	struct list node;
	struct server *server;
	struct peer *peer;
	int socket;
	bool handshake_done;
	bool lifeline_unverified;
	bool has_ring;    /* its page is a struct ring_page */
	bool ring_used;   /* since memory was last given back */
	bool read_closed; /* the client reads no more */
	struct event *readable;

	/* A packet that the socket had no room for. */
	struct event *writable;
	struct frame *unsent;
	size_t unsent_count;

	struct unread_fds unread;
	struct list unread_node;

	/* Its input has ended, but its lifeline is still held. */
	struct list ending_node;
	uint64_t ended_at;
};

/* Takes over the socket. */
void client_accept(struct server *server, int socket);

/* Writes the peer's output, or closes the client if the peer is at fault. */
void client_process(struct client *client);

/*
 * Closes the clients whose input has ended, once their lifelines are dropped or have had their
 * time. The connection with the id `returned` is closed in any case, since its owner is back.
 */
void clients_close_ended(struct server *server, uint64_t returned);

bool client_hung_up(const struct client *client);

/* Makes all further sends by clients fail, and reads what they have sent so far. */
void clients_drain(struct server *server);
void clients_close(struct server *server);

/* A burst is over. */
void clients_release_memory(struct server *server);
