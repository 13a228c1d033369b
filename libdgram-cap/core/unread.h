/*
 * Descriptors that we have sent and the peer has not read.
 *
 * The kernel counts them against our user, and past a limit lets us send none to anybody. So they
 * stay charged to the loop, even when the connection has ended: its socket then lingers, shut down,
 * until it is seen to be empty.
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

/* Refunds those that peers have read since. */
INTERNAL void unread_recount_all(dgram_cap_loop *loop);

/* Takes over the socket of a connection that is closing, if there are any in it, and says so. */
INTERNAL bool unread_linger(struct connection *connection);
INTERNAL void unread_clear(struct connection *connection);
