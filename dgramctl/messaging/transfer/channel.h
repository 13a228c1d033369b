/*
 * A conversation in chunks between two processes, each chunk one rendezvous message.
 *
 * The first meeting fixes the partner. From then on two operations can be under way in each
 * direction, and any chunk from or to somebody else is an error. Failure is sticky: the functions
 * record the first one, and the caller looks at `error` when it has nothing left to do.
 */
#pragma once

#include <dgram/rendezvous.h>
#include <stdbool.h>

#define CHUNK_HEADER_SIZE 16
#define CHUNK_DATA_MAX ((size_t)256 * 1024)
#define WINDOW_CHUNKS 2

#define CHANNEL_TICK_MS 250             /* no wait lasts longer, so that both ends stay in touch */
#define CHANNEL_SILENCE_LEAST_MS 1000   /* what a shorter timeout counts as, once they have met */
#define CHANNEL_SILENCE_REMOTE_MS 30000 /* for a partner whose death the broker cannot see */

enum chunk_kind {
	CHUNK_HELLO = 1, /* these three go with the stream */
	CHUNK_DATA,
	CHUNK_END,
	CHUNK_ALIVE, /* and these two against it */
	CHUNK_DONE,
	CHUNK_FAILED,
};

struct chunk {
	dgram_transfer *transfer;
	uint32_t kind;
	uint64_t offset; /* in the stream */
	size_t size;     /* of its data */
	char bytes[CHUNK_HEADER_SIZE + CHUNK_DATA_MAX];
};

/* The chunks under way in one direction, oldest first. */
struct window {
	struct chunk chunks[WINDOW_CHUNKS];
	unsigned first, count;
};

struct channel {
	/* Set by the caller. */
	dgram_conn *conn;
	struct dgram_meeting meeting;
	int timeout; /* for the partner to come, and for its silence */

	int error; /* EREMOTEIO: the partner failed. EPROTO: it is not one. EPIPE: it has gone */
	struct dgram_stamp partner;
	dgram_conn *watcher; /* apart, since notices would come mixed with the port's datagrams */
	uint64_t heard_at;
	struct window out, in;
};

static inline char *chunk_data(struct chunk *chunk)
{
	return chunk->bytes + CHUNK_HEADER_SIZE;
}

/* Waits for the partner. From then on a timer interrupts system calls at every tick. */
void channel_open(struct channel *channel, bool sending);

/* Tries to say `last`, which needs room, unless it is 0. Then it takes back all operations. */
void channel_close(struct channel *channel, enum chunk_kind last);

/* Does what is due without waiting, and returns the oldest chunk that has come, or NULL. */
struct chunk *channel_poll(struct channel *channel);

/* Is done with that chunk, and makes room for another. */
void channel_consume(struct channel *channel);

/* Finds that chunk out of place, and wants no more. */
void channel_reject(struct channel *channel);

/* Where the data of the next chunk goes, or NULL while the window is full. */
char *channel_space(struct channel *channel);
void channel_send(struct channel *channel, enum chunk_kind kind, uint64_t offset, size_t size);

/* Sleeps until an operation is complete, or the next tick. */
void channel_wait(struct channel *channel);
