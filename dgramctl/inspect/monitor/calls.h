/*
 * Numbers that tie an answer to its call.
 *
 * Every connection counts its own calls, so the bus's numbers collide; these count all calls seen.
 * A call is known by its reply port, which no other call has while it lasts.
 */
#pragma once

#include <dgram/conn.h>

#define CALL_SLOTS 16384 /* as many as there are reply ports */

/* Starts zeroed. */
struct calls {
	uint64_t latest;
	uint64_t forgotten; /* all up to this one */
	struct call_slot {
		uint64_t number;
		uint64_t reply_port;
		uint32_t serial;
	} slots[CALL_SLOTS];
};

/* The number of a call or of its answer. 0 for an answer whose call was not seen, or all else. */
uint64_t calls_number(struct calls *calls, const struct dgram_message *seen);

/* After a gap in the traffic, a reply port may have passed to a call that was not seen. */
void calls_forget(struct calls *calls);
