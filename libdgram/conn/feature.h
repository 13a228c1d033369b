/*
 * How a feature plugs into the library. Each folder of bus/ has a struct feature, and
 * libdgram/feature_table.c lists them. conn/ reaches the features only through that list.
 */
#pragma once

#include "libdgram/conn/conn.h"

/* In a list of results, this stands for each query that no feature names. */
#define ANY_OTHER_QUERY 0

/* An entry without a function ends a list of handlers. */
struct handler {
	uint8_t type; /* of the frame or, for a RESULT, of the query that it answers */
	void (*handle)(dgram_conn *conn, const struct frame *frame);
	/* In place of `handle`: takes one or more frames from the front, and returns how many. */
	size_t (*handle_batch)(dgram_conn *conn, const struct frame *frames, size_t count);
};

/* Any member may be NULL. */
struct feature {
	const struct handler *frames;
	const struct handler *results;

	/* Sets up the feature's members of a new handle. */
	void (*start)(dgram_conn *conn);
	/* A handshake has succeeded. Tells the broker all that it must know of the handle. */
	void (*restore)(dgram_conn *conn);
	/* The socket has room again. */
	void (*writable)(dgram_conn *conn);
	/* The connection is ending; its page is still mapped. `broker_gone`: we did not end it. */
	void (*disconnect)(dgram_conn *conn, bool broker_gone);
	/* Does the feature need the handle to keep holding this port? */
	bool (*pins_port)(dgram_conn *conn, uint64_t port);
	/* Frees the feature's members. It must write to no descriptor: a parent may share it. */
	void (*finish)(dgram_conn *conn);
};

/* Call this once, before the first handle is made. The list ends with NULL. */
INTERNAL void features_install(const struct feature *const *list);
INTERNAL const struct feature *const *features_installed(void);

#define FEATURES_CALL(callback, ...)                                                  \
	for (const struct feature *const *each = features_installed(); *each; each++) \
		if ((*each)->callback)                                                \
	(*each)->callback(__VA_ARGS__)

INTERNAL bool features_pin_port(dgram_conn *conn, uint64_t port);

/* Handles the first of `count` frames, or several, and returns how many. */
INTERNAL size_t features_dispatch(dgram_conn *conn, const struct frame *frames, size_t count);
