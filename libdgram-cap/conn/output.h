/* Writing frames, without ever waiting. What the socket does not take is queued, up to a limit. */
#pragma once

#include "libdgram-cap/core/message.h"

struct connection;

struct output {
	struct list frames;
	struct charge backlog;
	size_t answers; /* how many of the frames are answers */
	bool broken;
};

/*
 * Queues a frame, whose payload is written through `payload` before the next flush. The descriptors
 * are those of `message`, which may be NULL.
 */
INTERNAL int output_add(struct connection *connection, size_t size, struct message *message,
                        bool answer, struct writer *payload);
INTERNAL void output_flush(struct connection *connection);
INTERNAL void output_clear(struct connection *connection);
