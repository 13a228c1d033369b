/*
 * A monitor's backlog, in the broker and again in the library: a ring of SEEN frames. What does not
 * fit is counted, and the count takes its place in the stream as a MISSED frame.
 */
#pragma once

#include "protocol/frame.h"

#define SIGHTINGS_MAX 4096

struct sightings {
	uint32_t first, count;
	uint64_t missed; /* since the last frame in the ring */
	struct frame ring[SIGHTINGS_MAX];
};

static inline struct frame sightings_take_missed(struct sightings *sightings)
{
	struct frame missed = { .type = FRAME_MISSED, .missed = sightings->missed };

	sightings->missed = 0;
	return missed;
}

static inline void sightings_add(struct sightings *sightings, const struct frame *frame)
{
	if (frame->type == FRAME_MISSED || sightings->count + 2 > SIGHTINGS_MAX) {
		sightings->missed += frame->type == FRAME_MISSED ? frame->missed : 1;
		return;
	}
	if (sightings->missed > 0)
		sightings->ring[(sightings->first + sightings->count++) % SIGHTINGS_MAX] =
			sightings_take_missed(sightings);
	sightings->ring[(sightings->first + sightings->count++) % SIGHTINGS_MAX] = *frame;
}

static inline bool sightings_empty(const struct sightings *sightings)
{
	return sightings->count == 0 && sightings->missed == 0;
}

static inline bool sightings_take(struct sightings *sightings, struct frame *frame)
{
	if (sightings_empty(sightings))
		return false;
	if (sightings->count == 0) {
		*frame = sightings_take_missed(sightings);
		return true;
	}
	*frame = sightings->ring[sightings->first++ % SIGHTINGS_MAX];
	sightings->count--;
	return true;
}
