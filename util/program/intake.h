/*
 * Taking datagrams from a port so that a failure loses none: peek at a datagram, use it, and only
 * then consume it.
 *
 * Between the peek and the consuming, the datagram may be withdrawn or purged, or a broker that
 * restarts may deliver it again. Either way it is used once, and no other datagram is skipped.
 */
#pragma once

#include <dgram/conn.h>

/*
 * Set `conn` and `port`, and zero the rest. The port must not accept descriptors. The intake owns
 * the body of `message`, so for a named port end with dgram_message_free().
 */
struct intake {
	dgram_conn *conn;
	uint64_t port;
	struct dgram_message message;
	enum {
		INTAKE_IDLE,
		INTAKE_USED,     /* `message` has been used, and may still be queued */
		INTAKE_RECEIVED, /* `message` has left the queue, and is the next to be used */
	} state;
};

/* Waits as dgram_conn_receive() does, and sets `message`. Returns 0 or -errno. */
int intake_peek(struct intake *intake, int timeout);

/*
 * Removes `message` from the queue. Returns 0 or -errno; after a failure, intake_peek() tries
 * again. Where intake_consume() would ask the broker, intake_try_consume() fails with -EAGAIN.
 */
int intake_consume(struct intake *intake);
int intake_try_consume(struct intake *intake);
