/*
 * The memory that a client shares with the broker, so that receiving needs no acknowledgement.
 *
 * The broker pushes datagrams ahead and keeps them queued. They are numbered from 0 for each bind,
 * and one counts as received at the instant that the cursor passes it. Both sides move the cursor
 * with one atomic step, so each datagram goes to the application or back to the broker, never to
 * both. The broker trusts nothing that it reads here.
 */
#pragma once

#include <assert.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#define WIRE_WINDOW 1024                /* how far past the cursor the broker pushes */
#define WIRE_WINDOW_BYTES (1024 * 1024) /* no long message is begun past this many bytes */
#define WIRE_SLOTS 4096                 /* the most ports that a connection holds */

struct slot {
	_Atomic uint32_t cursor; /* the number of the next datagram to receive */
	_Atomic uint32_t alarm;  /* the broker wants a PROGRESS frame when the cursor gets here */
	_Atomic uint32_t claims[WIRE_WINDOW / 32];
};

struct page {
	_Atomic uint32_t refusals; /* the broker adds one when it refuses a flow that has credit */
	_Atomic uint32_t answers;  /* the client adds one for each ANSWER that it hands over */
	_Atomic uint32_t stopped;  /* the broker sets 1 at a clean stop, with all input handled */
	_Atomic uint32_t taken;    /* this and the next two are explained in ring.h */
	_Atomic uint32_t ring_state;
	_Atomic uint32_t ring_start;
	uint32_t reserved[10];
	struct slot slots[WIRE_SLOTS];
};

static_assert(sizeof(struct slot) == 136 && sizeof(struct page) == 64 + 136 * WIRE_SLOTS,
              "the page layout is frozen");

/*
 * The request of a call can be withdrawn from the middle of the window, which a cursor cannot
 * express. So each has a bit, clear when it is pushed, and belongs to whichever side sets it.
 */
static inline void slot_offer(struct slot *slot, uint32_t number)
{
	atomic_fetch_and(&slot->claims[number % WIRE_WINDOW / 32], ~(1U << number % 32));
}

static inline bool slot_is_claimed(const struct slot *slot, uint32_t number)
{
	return slot->claims[number % WIRE_WINDOW / 32] >> number % 32 & 1;
}

static inline bool slot_claim(struct slot *slot, uint32_t number)
{
	uint32_t bit = 1U << number % 32;

	return !(atomic_fetch_or(&slot->claims[number % WIRE_WINDOW / 32], bit) & bit);
}
