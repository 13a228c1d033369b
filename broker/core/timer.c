#include "broker/core/timer.h"

#include <stddef.h>

#include "util/clock.h"

/* Joins two heaps, either of which may be NULL. */
static struct timer *heap_join(struct timer *a, struct timer *b)
{
	if (!a || !b)
		return a ? a : b;

	struct timer *parent = b->time < a->time ? b : a;
	struct timer *child = parent == a ? b : a;

	child->previous = parent;
	child->next = parent->child;
	if (child->next)
		child->next->previous = child;
	parent->child = child;
	return parent;
}

/* Makes one heap of a row of siblings: in pairs from the left, then those from the right. */
static struct timer *heap_join_siblings(struct timer *sibling)
{
	struct timer *pairs = NULL, *heap = NULL;

	while (sibling) {
		struct timer *second = sibling->next;
		struct timer *rest = second ? second->next : NULL;
		struct timer *pair = heap_join(sibling, second);

		pair->next = pairs;
		pairs = pair;
		sibling = rest;
	}
	while (pairs) {
		struct timer *rest = pairs->next;

		heap = heap_join(heap, pairs);
		pairs = rest;
	}
	return heap;
}

void timer_clear(struct timers *timers, struct timer *timer)
{
	if (!timer->set)
		return;
	timer->set = false;
	if (timer == timers->first) {
		timers->first = NULL;
	} else {
		if (timer->previous->child == timer)
			timer->previous->child = timer->next;
		else
			timer->previous->next = timer->next;
		if (timer->next)
			timer->next->previous = timer->previous;
	}
	timers->first = heap_join(timers->first, heap_join_siblings(timer->child));
}

void timer_set(struct timers *timers, struct timer *timer, uint64_t time)
{
	timer_clear(timers, timer);
	*timer = (struct timer){ .fire = timer->fire, .time = time, .set = true };
	timers->first = heap_join(timers->first, timer);
}

uint64_t timers_next(const struct timers *timers)
{
	return timers->first ? timers->first->time : NEVER;
}

void timers_fire(struct timers *timers, uint64_t now)
{
	while (timers->first && timers->first->time <= now) {
		struct timer *timer = timers->first;

		timer_clear(timers, timer);
		timer->fire(timer);
	}
}
