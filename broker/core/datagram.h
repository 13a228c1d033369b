/*
 * An entry of a port's queue, from the instant that it is accepted until its outcome is counted.
 *
 * Walking a list costs a cache miss for each entry. So plain datagrams that came in one packet, and
 * differ only in their payloads, share an entry: a batch. `frame` is the newest, and the older
 * payloads follow it from newer to older, so the oldest leave when `older` is lowered. A long
 * message has an entry of its own, with a pointer to its body in place of older payloads.
 */
#pragma once

#include "broker/core/body.h"

/* A batch is freed whole, so its size bounds the memory that ended datagrams still take. */
#define BATCH_MAX 32

struct port_usage;

/* Tells the owner of a request, which is its call, what happens to it in the queue. */
struct completion {
	/* The request was pushed to `holder` or, if that is NULL, taken back. */
	void (*pushed)(struct completion *completion, const struct peer *holder);
	/* The request has left the queue, and has been freed. */
	void (*ended)(struct completion *completion, enum outcome outcome);
};

struct datagram {
	struct list node;
	struct port_usage *usage; /* where it is queued, and who pays */
	union {
		struct completion *completion; /* if it is a request, whose frame has a serial */
		uint64_t reader; /* otherwise, the only connection that may receive it, or 0 */
	};
	union {
		uint64_t arrived; /* while it waits */
		uint32_t number;  /* once it is pushed: the number of its oldest datagram */
	};
	union {
		struct frame frame;
		uint8_t older; /* how many payloads follow. It overlays frame.type. */
	};
	char payloads[][DGRAM_LEN];
};

static_assert(offsetof(struct frame, type) == 0, "`older` overlaps nothing else");
static_assert(sizeof(struct datagram) <= 184, "a lone datagram takes 192 bytes of the heap");

static inline uint32_t datagram_count(const struct datagram *batch)
{
	return batch->older + 1U;
}

/* Gives the frame of the datagram that has `newer` others after it in the batch. */
static inline void datagram_read(const struct datagram *batch, uint32_t newer, struct frame *frame)
{
	memcpy(frame, &batch->frame, offsetof(struct frame, data));
	memcpy(frame->data, newer ? batch->payloads[newer - 1] : batch->frame.data, DGRAM_LEN);
	frame->type = FRAME_DATAGRAM;
}

/* NULL unless it is a long message. */
static inline struct body *datagram_body(const struct datagram *datagram)
{
	struct body *body = NULL;

	if (datagram->frame.flags & FRAME_LONG)
		memcpy(&body, datagram->payloads, sizeof(struct body *));
	return body;
}

static inline struct completion *datagram_completion(const struct datagram *datagram)
{
	return datagram->frame.serial ? datagram->completion : NULL;
}

/*
 * Stamps a datagram, and queues it even if the port is full. A long message must have passed
 * body_check(). Returns NULL, and counts nothing, if there is no memory for the datagram or no
 * quota for its source port.
 */
struct datagram *datagram_add(struct port_usage *usage, const struct frame *frame,
                              struct peer *sender);

/* The same for one that the last broker saved, with its stamp and, if it is long, its body. */
struct datagram *datagram_add_saved(struct port_usage *usage, const struct frame *frame,
                                    struct body *body);

/* The same for SENDs that frames_batch_size() found to belong together. Returns how many. */
size_t datagrams_add(struct port_usage *usage, const struct frame *frames, size_t count,
                     struct peer *sender);

/* Counts the outcome of a batch's oldest datagrams, and frees the batch if those were all. */
void datagrams_end(struct datagram *batch, uint32_t count, enum outcome outcome);

static inline void datagram_end(struct datagram *datagram, enum outcome outcome)
{
	datagrams_end(datagram, 1, outcome);
}
