/*
 * Numbers that pair an answer with its call.
 *
 * Each connection numbers its own calls, so the serials on the bus collide. These numbers count all
 * the calls that the monitor sees. A call is identified by its reply port, which no other call has
 * while it lasts.
 */
#pragma once

#include <dgram/conn.h>

#define CALL_SLOTS 16384 /* as many as there are reply ports */

/* Starts zeroed. */
struct calls {
	uint64_t latest;
	uint64_t forgotten; /* calls up to this number are never paired */
	struct call_slot {
		uint64_t number;
		uint64_t reply_port;
		uint32_t serial;
	} slots[CALL_SLOTS];
};

/* The number of a call or of its answer. 0 for other traffic, or if the call was not seen. */
uint64_t calls_number(struct calls *calls, const struct dgram_message *seen);

/* Call this after missed traffic, when a reply port may have passed to an unseen call. */
void calls_forget(struct calls *calls);
