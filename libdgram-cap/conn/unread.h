/*
 * Descriptors that we have sent and the remote end has not read; see util/unread_fds.h.
 *
 * They stay charged to the loop even after the connection has ended. Its socket then lingers, shut
 * down, until it is empty.
 */
#pragma once

#include "libdgram-cap/core/loop.h"
#include "util/unread_fds.h"

struct connection;

struct unread {
	struct list node; /* in the loop's list, unless the count is 0 */
	struct unread_fds fds;
	struct source lingering; /* the socket, if it outlasts the connection */
};

/* Charges for descriptors that have just been sent. */
INTERNAL void unread_add(struct connection *connection, size_t count);

/* If a closing connection has unread descriptors, takes over its socket and returns true. */
INTERNAL bool unread_linger(struct connection *connection);
INTERNAL void unread_clear(struct connection *connection);
