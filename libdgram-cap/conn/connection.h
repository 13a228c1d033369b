/*
 * One end of a connection: what each side exports to the other, and the frames between them.
 *
 * An open connection holds a reference to itself. Closing it marks its imports as spent and
 * releases its exports. The exports include the continuations of pending calls, so those calls
 * fail.
 */
#pragma once

#include "libdgram-cap/conn/input.h"
#include "libdgram-cap/conn/output.h"
#include "libdgram-cap/conn/unread.h"
#include "libdgram-cap/core/message.h"
#include "libdgram-cap/core/poller.h"
#include "util/table.h"

#define CONNECTION_REFERENCES_MAX 4096  /* in each direction */
#define CONNECTION_BACKLOG_MAX 16777216 /* bytes of frames that wait to be sent */
#define CONNECTION_BACKLOG_FDS_MAX 256

struct slot {
	dgram_cap *object; /* NULL if the id is free */
	bool once, empty;
};

struct connection {
	dgram_cap object;
	struct source source; /* its descriptor is -1 once it is closed */

	struct table imports;
	struct slot *exports;
	size_t export_capacity, export_count;
	size_t empty_count;   /* of the exports, the empty slots: they keep no connection open */
	size_t pending_calls; /* single-use exports, each of which awaits an answer */

	struct input input;
	struct output output;
	struct unread unread;
};

/* -1 if the program has closed the socket. */
static inline int connection_socket(struct connection *connection)
{
	return poller_fd(connection->object.loop, &connection->source.fd);
}

/* As dgram_cap_connect(), on a new pair of sockets. Returns the far end or -errno. */
INTERNAL int connection_pair(dgram_cap_loop *loop, dgram_cap *const *exports, size_t export_count,
                             dgram_cap **imports, size_t import_count);

/* Duplicates `socket`. The result is not a new reference: it lasts until the loop next runs. */
INTERNAL struct connection *connection_new(dgram_cap_loop *loop, int socket);
INTERNAL void connection_close(struct connection *connection);

/*
 * Call this after every change. It sends what is queued, and then either sets the events to poll
 * for, or closes the connection if neither side exports anything.
 */
INTERNAL void connection_update(struct connection *connection);
