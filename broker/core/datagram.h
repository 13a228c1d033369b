/*
 * A queued datagram, from the instant that it is accepted to the instant that its fate is counted.
 *
 * Walking a list costs a cache miss for each entry. So plain datagrams that came together, and
 * differ only in their payloads, share one entry: a run. The frame is that of the newest, and the
 * payloads before it follow in reverse, so the oldest leave by a mere subtraction.
 */
#pragma once

#include "broker/core/user.h"
#include "protocol/frame.h"

/* The longest run. It is freed whole, so this bounds what a queue keeps of ended datagrams. */
#define BATCH_MAX 32

struct port;
struct port_usage;

struct datagram {
	struct list node;
	struct port_usage *usage; /* where it is queued, and who pays */
	union {
		struct call *call; /* of a request: one whose frame has a serial */
		uint64_t reader;   /* otherwise, the only connection that may receive it, or 0 */
	};
	union {
		uint64_t arrived; /* while it waits */
		uint32_t number;  /* once it is pushed: that of the oldest */
	};
	union {
		struct frame frame;
		uint8_t older; /* how many payloads follow. It borrows the byte of the type. */
	};
	char payloads[][DGRAM_LEN];
};

static_assert(offsetof(struct frame, type) == 0, "`older` overlaps nothing else");
static_assert(sizeof(struct datagram) <= 184, "a lone datagram takes 192 bytes of the heap");

static inline uint32_t datagram_count(const struct datagram *batch)
{
	return batch->older + 1U;
}

/* Gives the frame of the datagram that has `newer` others after it in the run. */
static inline void datagram_read(const struct datagram *batch, uint32_t newer, struct frame *frame)
{
	memcpy(frame, &batch->frame, offsetof(struct frame, data));
	memcpy(frame->data, newer ? batch->payloads[newer - 1] : batch->frame.data, DGRAM_LEN);
	frame->type = FRAME_DATAGRAM;
}

static inline struct call *datagram_call(const struct datagram *datagram)
{
	return datagram->frame.serial ? datagram->call : NULL;
}

/* Accepts a datagram whatever the room, stamped if `sender` is given. NULL if it had to be lost. */
struct datagram *datagram_add(struct port_usage *usage, const struct frame *frame,
                              struct peer *sender);

/* The same for several SENDs that frames_batch_size() finds so. */
void datagrams_add(struct port_usage *usage, const struct frame *frames, size_t count,
                   struct peer *sender);

/* Counts the fate of a run's oldest datagrams. With its last, it leaves its queue and is freed. */
void datagrams_end(struct datagram *batch, uint32_t count, enum outcome outcome);

static inline void datagram_end(struct datagram *datagram, enum outcome outcome)
{
	datagrams_end(datagram, 1, outcome);
}
