/*
 * A two-way channel of chunks between two processes. Each chunk is one rendezvous message.
 *
 * The handshake fixes the partner. From then on two operations can be in flight in each direction,
 * and a chunk from or to any other process is an error. Failure is sticky: the functions record the
 * first error, and the caller checks `error` when it has nothing left to do.
 */
#pragma once

#include <dgram/rendezvous.h>
#include <stdbool.h>

#define CHUNK_HEADER_SIZE 16
#define CHUNK_DATA_MAX ((size_t)256 * 1024)
#define WINDOW_CHUNKS 2

#define CHANNEL_TICK_MS 250             /* the longest wait, so that ALIVE is sent in time */
#define CHANNEL_SILENCE_LEAST_MS 1000   /* the least timeout after the handshake */
#define CHANNEL_SILENCE_REMOTE_MS 30000 /* for a partner whose death the broker cannot see */

enum chunk_kind {
	CHUNK_HELLO = 1, /* HELLO, DATA and END go from the sender to the receiver */
	CHUNK_DATA,
	CHUNK_END,
	CHUNK_ALIVE, /* ALIVE and DONE go back; FAILED goes either way */
	CHUNK_DONE,
	CHUNK_FAILED,
};

struct chunk {
	dgram_transfer *transfer;
	uint32_t kind;
	uint64_t offset; /* of its data, within the whole transfer */
	size_t size;     /* of its data */
	char bytes[CHUNK_HEADER_SIZE + CHUNK_DATA_MAX];
};

/* The chunks in flight in one direction, oldest first. */
struct window {
	struct chunk chunks[WINDOW_CHUNKS];
	unsigned first, count;
};

struct channel {
	/* Set by the caller. */
	dgram_conn *conn;
	struct dgram_meeting meeting;
	int timeout; /* for the partner to come, and for its silence */

	int error; /* EREMOTEIO: partner failed; EPROTO: bad chunk; EPIPE: partner ended */
	struct dgram_stamp partner;
	dgram_conn *watcher; /* keeps notices apart from the port's datagrams */
	uint64_t heard_at;
	struct window out, in;
};

static inline char *chunk_data(struct chunk *chunk)
{
	return chunk->bytes + CHUNK_HEADER_SIZE;
}

/* Waits for the partner. From then on a timer interrupts system calls at every tick. */
void channel_open(struct channel *channel, bool sending);

/* Tries to send `last`, unless it is 0; `out` must have room. Then cancels all operations. */
void channel_close(struct channel *channel, enum chunk_kind last);

/* Makes progress without waiting. Returns the oldest chunk that has arrived, or NULL. */
struct chunk *channel_poll(struct channel *channel);

/* Releases the chunk from channel_poll(), and starts to receive another. */
void channel_consume(struct channel *channel);

/* Fails the channel with EPROTO, because the chunk from channel_poll() is out of order. */
void channel_reject(struct channel *channel);

/* Where the data of the next chunk goes, or NULL while the window is full. */
char *channel_space(struct channel *channel);
void channel_send(struct channel *channel, enum chunk_kind kind, uint64_t offset, size_t size);

/* Sleeps until an operation is complete, or the next tick. */
void channel_wait(struct channel *channel);
