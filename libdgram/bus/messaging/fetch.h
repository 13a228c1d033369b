/*
 * Receiving descriptors. They are fetched only for the datagram that is next to be received, so
 * the read-ahead holds none, and a process that has no room for them loses nothing.
 */
#pragma once

#include "libdgram/conn/conn.h"

/* The descriptors of one datagram or answer. */
struct fetch {
	enum {
		FETCH_NONE,
		FETCH_ASKED,
		FETCH_DONE
	} state;
	uint32_t number;
	int error;
	uint32_t count;
	struct owned_fd fds[DGRAM_FDS_MAX];
};

/* `port` and `number` name a pushed datagram or, if `port` is 0, a call. */
INTERNAL void fetch_start(dgram_conn *conn, struct fetch *fetch, uint64_t port, uint32_t number);

/* Takes the broker's RESULT, and says whether the fetch is over. */
INTERNAL bool fetch_conclude(dgram_conn *conn, struct fetch *fetch, const struct frame *result);

/* The descriptors either move to a message or are closed. */
INTERNAL void fetch_deliver(struct fetch *fetch, struct dgram_message *message);
INTERNAL void fetch_clear(struct fetch *fetch);
