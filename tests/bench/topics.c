/*
 * Fan-out: one publisher goes flat out, and the clock stops when each subscriber has had all.
 * Rates and CPU times are for deliveries, of which a message makes one for each subscriber.
 */
#include <dgram/topics.h>
#include <stdatomic.h>
#include <stdio.h>

#include "tests/bench/race.h"

#define UNMATCHED_CONNECTIONS 100
#define UNMATCHED_EACH 100

static struct run *current;

static struct {
	_Atomic uint64_t deliveries;
	_Atomic unsigned finished;
} * tally;

static void publisher_run(unsigned unused)
{
	(void)unused;
	stream_send(current, 0);
}

/* Receives one subscriber's next TURN_MESSAGES, and says whether those were its last. */
static bool turn_take(uint64_t first)
{
	struct sample sample;

	for (uint64_t due = first; due < first + TURN_MESSAGES; due++) {
		sample = sample_receive(current->contender);
		number_check(sample.number, due);
	}
	return sample.last;
}

static void receiver_run(unsigned number)
{
	unsigned subscribers = current->work->subscribers / receiver_count;
	uint64_t each = 0;

	receiver_number = number;
	for (unsigned i = 0; i < subscribers; i++)
		current->contender->join(SERVER, FAN_OUT);

	uint64_t start = race_line_up();

	for (unsigned ended = 0; ended < subscribers; each += TURN_MESSAGES)
		for (unsigned i = 0; i < subscribers; i++)
			ended += turn_take(each);
	tally->deliveries += each * subscribers;
	if (++tally->finished < receiver_count)
		return;
	number_check(tally->deliveries, each * current->work->subscribers);
	current->figures[RATE] = (double)tally->deliveries / (double)(clock_now() - start);
	race_finish(tally->deliveries);
}

void fan_out_measure(struct run *run)
{
	current = run;
	tally = testbed_share(sizeof(*tally));
	receiver_count = MIN(run->work->subscribers, RECEIVERS_MAX);
	for (unsigned number = 0; number < receiver_count; number++)
		race_enter(receiver_run, number);
	race_enter(publisher_run, 0);
	race_hold(run);
}

/* Each pattern matches as far as it can, so that the broker cannot rule it out at once. */
static void unmatched_subscribe(unsigned unused)
{
	static const char *const starts[] = { "bench", "+", FAN_OUT_TOPIC, "bench/+", "+/+" };
	dgram_conn *conn = NULL;

	(void)unused;
	for (unsigned i = 0; i < UNMATCHED_CONNECTIONS * UNMATCHED_EACH; i++) {
		char pattern[DGRAM_PORT_NAME_MAX + 1];

		if (i % UNMATCHED_EACH == 0)
			conn = testbed_connect();
		snprintf(pattern, sizeof(pattern), "%s/%u%s", starts[i % ARRAY_SIZE(starts)], i,
		         i % 2 ? "/#" : "");
		MUST(dgram_conn_subscribe(conn, pattern, DGRAM_EVENTS, 0));
	}
	race_ready();
}

void unmatched_measure(struct run *run)
{
	race_enter(unmatched_subscribe, 0);
	fan_out_measure(run);
}
