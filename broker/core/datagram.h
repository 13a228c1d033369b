/*
 * A queued datagram, from the instant that it is accepted to the instant that its fate is counted.
 * Those of a stream come and go in runs, for which the books are kept once.
 */
#pragma once

#include "broker/core/user.h"
#include "libdgram/wire/frame.h"

struct port;
struct share;

struct datagram {
	struct list link;
	struct share *share; /* where it is queued, and who pays */
	union {
		struct call *call; /* of a request: one whose frame has a serial */
		uint64_t reader;   /* otherwise, the only connection that may receive it, or 0 */
	};
	union {
		uint64_t arrived; /* while it waits */
		uint32_t number;  /* once it is pushed */
	};
	struct frame frame;
};

static inline struct call *datagram_call(const struct datagram *datagram)
{
	return datagram->frame.serial ? datagram->call : NULL;
}

/* Accepts a datagram whatever the room, stamped if `sender` is given. NULL if it had to be lost. */
struct datagram *queue_append(struct share *share, const struct frame *frame, struct peer *sender);

/* The same for several SENDs that frames_alike() finds so. */
void queue_append_run(struct share *share, const struct frame *frames, size_t count,
                      struct peer *sender);

/* Takes a datagram out of its queue, counts it and frees it. */
void datagram_end(struct datagram *datagram, enum fate fate);

/* Ends the first pushed datagram as received, and perhaps more that the cursor has passed. */
void datagrams_receive(struct datagram *datagram, uint32_t cursor);

void datagrams_free_spares(struct bus *bus);
