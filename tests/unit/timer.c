/* The broker's heap of timers, against a model. */
#include "broker/core/timer.h"
#include "tests/rig/rig.h"

#define TIMERS 64

static struct timer timers[TIMERS];
static uint64_t due[TIMERS]; /* the model; 0 for a timer that is clear */

static uint64_t model_next(void)
{
	uint64_t next = NEVER;

	for (size_t i = 0; i < TIMERS; i++)
		if (due[i])
			next = MIN(next, due[i]);
	return next;
}

static void fire(struct timer *timer)
{
	assert_int_equal(due[timer - timers], model_next());
	due[timer - timers] = 0;
}

TEST(timers_ring_once_each_and_in_order, .no_bus = true)
{
	struct timers heap = { 0 };
	uint64_t now = 1;

	for (int step = 0; step < 100000; step++) {
		size_t i = random_below(TIMERS);

		timers[i].fire = fire;
		due[i] = random_below(4) ? now + random_below(1000) : 0;
		if (due[i])
			timer_set(&heap, &timers[i], due[i]);
		else
			timer_clear(&heap, &timers[i]);
		now += random_below(10);
		timers_fire(&heap, now);
		assert_true(model_next() > now);
		assert_int_equal(timers_next(&heap), model_next());
	}
}
