/*
 * A monitor's backlog, in the broker and again in the library: a ring of SEEN frames. What does not
 * fit is counted, and the count takes its place in the stream as a MISSED frame.
 */
#pragma once

#include "protocol/frame.h"

#define TRAFFIC_RING_FRAMES 4096

struct traffic_ring {
	uint32_t first, count;
	uint64_t missed; /* since the last frame in the ring */
	struct frame frames[TRAFFIC_RING_FRAMES];
};

static inline struct frame traffic_ring_take_missed(struct traffic_ring *ring)
{
	struct frame missed = { .type = FRAME_MISSED, .missed = ring->missed };

	ring->missed = 0;
	return missed;
}

static inline bool traffic_ring_full(const struct traffic_ring *ring)
{
	return ring->count + 2 > TRAFFIC_RING_FRAMES;
}

static inline void traffic_ring_add(struct traffic_ring *ring, const struct frame *frame)
{
	if (frame->type == FRAME_MISSED || traffic_ring_full(ring)) {
		ring->missed += frame->type == FRAME_MISSED ? frame->missed : 1;
		return;
	}
	if (ring->missed > 0)
		ring->frames[(ring->first + ring->count++) % TRAFFIC_RING_FRAMES] =
			traffic_ring_take_missed(ring);
	ring->frames[(ring->first + ring->count++) % TRAFFIC_RING_FRAMES] = *frame;
}

static inline bool traffic_ring_empty(const struct traffic_ring *ring)
{
	return ring->count == 0 && ring->missed == 0;
}

static inline bool traffic_ring_take(struct traffic_ring *ring, struct frame *frame)
{
	if (traffic_ring_empty(ring))
		return false;
	if (ring->count == 0) {
		*frame = traffic_ring_take_missed(ring);
		return true;
	}
	*frame = ring->frames[ring->first++ % TRAFFIC_RING_FRAMES];
	ring->count--;
	return true;
}
