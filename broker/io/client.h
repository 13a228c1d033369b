/*
 * A client's socket. The broker reads every client to the end of its input, whatever happens on
 * the way: a datagram that a send accepted may lie behind an error.
 */
#pragma once

#include "broker/core/peer.h"
#include "broker/io/server.h"
#include "util/unread_fds.h"

struct client {
	struct list node;
	struct server *server;
	struct peer *peer;
	int socket;
	bool handshake_done;
	bool read_closed; /* the client reads no more */
	struct event *readable;

	/* A packet that the socket had no room for. */
	struct event *writable;
	struct frame *unsent;
	size_t unsent_count;

	struct unread_fds unread;
	struct list unread_node;
};

/* Takes over the socket. */
void client_accept(struct server *server, int socket);

/* Writes the peer's output, or closes the client if the peer is at fault. */
void client_process(struct client *client);

bool client_hung_up(const struct client *client);

/* Makes all further sends by clients fail, and reads what they have sent so far. */
void clients_drain(struct server *server);
void clients_close(struct server *server);

void client_buffers_release(void);
