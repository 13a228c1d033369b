/*
 * When a request to the name service is sent again. The library and the NAME task both follow this.
 *
 * Each attempt is one call, which is given up at `due`. A call that a restart cuts short is made
 * again at once, within the same attempt. All calls carry one id, so the service detects repeats.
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
	uint64_t due;      /* when the latest attempt times out */
};

static inline void retry_advance(struct retry *retry, uint64_t now)
{
	retry->due = now + (retry->attempts++ == 0 ? RETRY_FIRST_MS : RETRY_LATER_MS) * MILLISECOND;
}

/* Whether a call's error means that the request was lost, so that it can be repeated at once. */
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

/* An id includes the time, so that a restarted NAME task reuses no id from before the restart. */
static inline uint64_t retry_new_id(uint64_t now)
{
	static _Atomic uint16_t serial;

	return UINT64_C(1) << 63 | now << 16 | serial++;
}
