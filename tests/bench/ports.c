/*
 * One sender to many ports in turn, with dgram_send(). One process holds them all.
 *
 * A lap is one datagram for each port. The first is not timed, since it sets up every flow.
 */
#include <string.h>

#include "tests/bench/race.h"

#define SENDER_PORT 1001
#define FIRST_PORT 10000
#define HOLDERS 4 /* the receiver's handles, since one holds at most 4,096 ports */

static struct run *current;
static dgram_conn *holders[HOLDERS];

static uint16_t port_of(uint64_t number)
{
	return (uint16_t)(FIRST_PORT + number % current->work->ports);
}

static dgram_conn *holder_of(uint64_t number)
{
	return holders[number % current->work->ports * HOLDERS / current->work->ports];
}

/* Sends whole laps until `end`, and waits until all has arrived. Returns the next number. */
static uint64_t laps_send(uint64_t first, uint64_t end)
{
	struct sample sample = { .number = first };
	char data[DGRAM_LEN] = { 0 };

	for (; !sample.last; sample.number++) {
		sample.last = port_of(sample.number + 1) == FIRST_PORT && clock_now() >= end;
		memcpy(data, &sample, sizeof(sample));
		MUST(dgram_send(port_of(sample.number), 0, data));
	}
	MUST(dgram_receive(SENDER_PORT, NULL, data));
	return sample.number;
}

static void sender_run(unsigned unused)
{
	(void)unused;
	MUST(dgram_bind(SENDER_PORT));

	uint64_t first = laps_send(0, 0);
	uint64_t start = race_line_up();
	uint64_t count =
		laps_send(first, start + (uint64_t)settings.milliseconds * MILLISECOND) - first;

	current->figures[RATE] = (double)count / (double)(clock_now() - start);
	race_finish(count);
}

static void receiver_run(unsigned ports)
{
	for (unsigned i = 0; i < HOLDERS; i++)
		holders[i] = testbed_connect();
	for (unsigned i = 0; i < ports; i++)
		MUST(dgram_conn_bind(holder_of(i), port_of(i), 0));
	race_ready();
	for (uint64_t due = 0;; due++) {
		struct dgram_message message;
		struct sample sample;

		MUST(dgram_conn_receive(holder_of(due), port_of(due), &message, 0, DGRAM_FOREVER));
		memcpy(&sample, message.data, sizeof(sample));
		number_check(sample.number, due);
		if (sample.last)
			MUST(dgram_send(SENDER_PORT, 0, message.data));
	}
}

void ports_measure(struct run *run)
{
	current = run;
	race_enter(receiver_run, run->work->ports);
	race_enter(sender_run, 0);
	race_hold(run);
}
