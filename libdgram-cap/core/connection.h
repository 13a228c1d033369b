/*
 * One end of a connection: what each side exports to the other, and the frames between them.
 *
 * An open connection holds a reference to itself. Closing it leaves its imports spent and lets go
 * of its exports, which is what fails the calls that were waiting.
 */
#pragma once

#include <sys/socket.h>

#include "libdgram-cap/core/message.h"
#include "util/table.h"

#define CONNECTION_REFERENCES_MAX 4096  /* in each direction */
#define CONNECTION_BACKLOG_MAX 16777216 /* bytes that the peer has not taken */
#define CONNECTION_BACKLOG_FDS_MAX 256

#define FRAME_HEADER_SIZE (TAG_SIZE + 2 * WORD_SIZE)
#define INVOKE_HEADER_SIZE(cap_count) (TAG_SIZE + (2 + (cap_count)) * WORD_SIZE)
#define FRAME_PAYLOAD_MAX (INVOKE_HEADER_SIZE(DGRAM_CAP_OBJECTS_MAX) + DGRAM_CAP_DATA_MAX)
#define FRAME_PADDED(size) (((size) + 3) / 4 * 4)

enum id_namespace {
	NAMESPACE_RECEIVER,
	NAMESPACE_SENDER,
	NAMESPACE_SENDER_ONCE,
};

#define ID_MAKE(index, space) ((uint32_t)(index) << 8 | (space))
#define ID_INDEX(id) ((id) >> 8)
#define ID_NAMESPACE(id) ((id)&0xff)

struct slot {
	dgram_cap *object; /* NULL if the id is free */
	bool once;
};

union descriptor_space {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(DGRAM_CAP_FDS_MAX * sizeof(int))];
};

struct connection {
	dgram_cap object;
	struct source source; /* its descriptor is -1 once it is closed */

	struct table imports;
	struct slot *exports;
	size_t export_capacity, export_count;
	size_t pending_calls; /* exports that are single-use */

	struct input {
		char header[FRAME_HEADER_SIZE];
		char *payload; /* NULL while the header is being read */
		size_t size, fd_count;
		size_t filled;
		int fds[DGRAM_CAP_FDS_MAX];
		size_t fds_waiting;
	} input;

	struct output {
		struct list frames;
		struct charge backlog;
		size_t answers; /* among the packets */
		bool broken;
	} output;

	struct unread {
		struct list node;        /* in the loop's list, unless the count is 0 */
		size_t count;            /* no fewer than are in the socket */
		size_t widest;           /* the most that went with one frame */
		struct source lingering; /* the socket, if it outlasts the connection */
	} unread;
};

/* As dgram_cap_connect(), on a new pair of sockets. Returns the far end or -errno. */
INTERNAL int connection_pair(dgram_cap_loop *loop, dgram_cap *const *exports, size_t export_count,
                             dgram_cap **imports, size_t import_count);

/* Takes a copy of the socket. The result lasts until the loop next runs. */
INTERNAL struct connection *connection_new(dgram_cap_loop *loop, int socket);
INTERNAL void connection_close(struct connection *connection);

/* Follows every change: closes a connection that is of no more use, or chooses what to wait for. */
INTERNAL void connection_update(struct connection *connection);

/* Acts on the payload of a frame, and takes over its descriptors. A failure is a violation. */
INTERNAL int references_receive(struct connection *connection, struct reader payload,
                                const int *fds, size_t fd_count);

/* NULL and errno if the id is in use, or there are too many. */
INTERNAL dgram_cap *import_new(struct connection *connection, uint32_t index, bool once);
INTERNAL bool object_is_import(const dgram_cap *object);
INTERNAL int import_invoke(dgram_cap *target, struct message *message);

/* Makes sure that `count` more can be added. */
INTERNAL int exports_reserve(struct connection *connection, size_t count);
INTERNAL void exports_clear(struct connection *connection);
INTERNAL void imports_clear(struct connection *connection);

/* Reads at most one frame. A failure ends the connection. */
INTERNAL int input_read(struct connection *connection);
INTERNAL void input_clear(struct connection *connection);

/*
 * Queues a frame, whose payload is written through `payload` before the next flush. The descriptors
 * are those of `message`, which may be NULL.
 */
INTERNAL int output_add(struct connection *connection, size_t size, struct message *message,
                        bool answer, struct writer *payload);
INTERNAL void output_flush(struct connection *connection);
INTERNAL void output_clear(struct connection *connection);

/* Charges for descriptors that have just been sent. */
INTERNAL void unread_add(struct connection *connection, size_t count);

/* Refunds those that peers have read since. */
INTERNAL void unread_recount_all(dgram_cap_loop *loop);

/* Takes over the socket of a connection that is closing, if there are any in it, and says so. */
INTERNAL bool unread_linger(struct connection *connection);
INTERNAL void unread_clear(struct connection *connection);
