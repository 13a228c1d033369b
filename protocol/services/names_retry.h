/*
 * When a request to the name service is sent again. The library and the NAME task both follow this.
 *
 * Each attempt is one call, given up when its pause is over. A call that a restart cuts short is
 * made again at once, within the same attempt. All carry one id, by which the service knows them.
 */
#pragma once

#include <assert.h>
#include <stdatomic.h>

#include "protocol/services/names.h"
#include "util/clock.h"

#define RETRY_ATTEMPTS 4 /* the first, and three retries */
#define RETRY_FIRST_MS 1000
#define RETRY_LATER_MS 2000
#define RETRY_CALL_FLAGS DGRAM_WHILE_HELD

static_assert(RETRY_FIRST_MS + (RETRY_ATTEMPTS - 1) * RETRY_LATER_MS == DGRAM_NAME_PATIENCE_MS,
              "the patience is the sum of the pauses");

struct retry {
	unsigned attempts; /* begun so far */
	uint64_t due;      /* when the latest is over */
};

static inline void retry_advance(struct retry *retry, uint64_t now)
{
	retry->due = now + (retry->attempts++ == 0 ? RETRY_FIRST_MS : RETRY_LATER_MS) * MILLISECOND;
}

/* Whether a call's error shows that the request is gone and that a new one may do better. */
static inline bool retry_at_once(int error)
{
	return error == EPIPE || error == ECONNRESET || error == ETIME;
}

/* Reads the answer to a call. Returns 0, or the error to treat it as. */
static inline int retry_read_answer(struct names_datagram *reply, const char *data,
                                    const struct names_datagram *request)
{
	if (!names_decode_reply(reply, data, request))
		return -EBADMSG;
	return reply->status == NAMES_AGAIN ? -ECONNRESET : 0;
}

/* The time is part of an id, so that a restarted NAME task repeats none of its forerunner's. */
static inline uint64_t retry_new_id(uint64_t now)
{
	static _Atomic uint16_t serial;

	return UINT64_C(1) << 63 | now << 16 | serial++;
}
