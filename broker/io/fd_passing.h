/*
 * Descriptors on their way in from a client, and out to one.
 *
 * Those that we send are charged to the receiver's user until they are read, even once the
 * connection has ended. util/unread_fds.h says why.
 */
#pragma once

#include "broker/io/client.h"

#define UNREAD_FDS_MAX 64      /* in one socket; then a fetch has to be repeated */
#define CLOSING_POLL_SECONDS 1 /* how often to look at the socket of a connection that ended */

/* Takes over the descriptors of a packet, which must be one frame that announces them. */
void fd_passing_receive(struct client *client, const struct frame *frames, size_t count,
                        const int *fds, uint32_t fd_count, bool truncated);

/* The hook `send_fds` of the bus. */
int fd_passing_send(struct peer *peer, const struct frame *frame, const int *fds, uint32_t count);

/* Refunds what the client has read. */
void fd_passing_refund(struct client *client);

/* Closes the socket of a client that is ending, now or once it is empty. Takes over `account`. */
void fd_passing_close(struct client *client, struct account *account);
void fd_passing_finish(struct server *server);
