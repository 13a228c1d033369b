/*
 * Timers without a clock: a pairing heap, ordered by time. It is intrusive, so setting a timer
 * cannot fail. A zeroed heap is empty, and a zeroed timer with a `fire` function is ready for use.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct timer {
	void (*fire)(struct timer *timer);
	uint64_t time;
	bool set;
	struct timer *child, *next;
	struct timer *previous; /* the parent, for a first child */
};

struct timers {
	struct timer *first;
};

void timer_set(struct timers *timers, struct timer *timer, uint64_t time);
void timer_clear(struct timers *timers, struct timer *timer);

/* When the first timer is due, or NEVER. */
uint64_t timers_next(const struct timers *timers);

/* Clears and fires each timer that is due, earliest first. */
void timers_fire(struct timers *timers, uint64_t now);
