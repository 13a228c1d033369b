/* What the broker costs while nothing moves: its memory and its wake-ups. */
#include <string.h>
#include <unistd.h>

#include "tests/bench/race.h"

#define CROWD_FIRST_PORT 10000
#define CROWD_PER_PROCESS 400 /* stays within the usual limit on descriptors */
#define BURST_FIRST_PORT 3000
#define BURST_PORTS 25
#define BURST_DATAGRAMS 100000 /* which the ports hold at their default depth */
#define IDLE_RUNS 4            /* how many runs' time an idle broker is watched for */

static void crowd_join(unsigned first)
{
	for (uint64_t i = first; i < MIN(first + CROWD_PER_PROCESS, settings.clients); i++)
		MUST(dgram_conn_bind(testbed_connect(), CROWD_FIRST_PORT + i, 0));
	race_ready();
}

void crowd_gather(void)
{
	for (unsigned first = 0; first < settings.clients; first += CROWD_PER_PROCESS)
		race_enter(crowd_join, first);
}

static void burst_send(dgram_conn *conn)
{
	for (uint64_t number = 0; number < BURST_DATAGRAMS; number++)
		MUST(dgram_conn_send(conn, dgram_local(BURST_FIRST_PORT + number % BURST_PORTS), 0,
		                     &number, sizeof(number), DGRAM_MORE, TESTBED_PATIENCE_MS));
	MUST(dgram_conn_flush(conn, DGRAM_CONFIRM, TESTBED_PATIENCE_MS));
}

static void burst_receive(dgram_conn *conn)
{
	for (uint64_t due = 0; due < BURST_DATAGRAMS; due++) {
		struct dgram_message message;
		uint64_t number;

		MUST(dgram_conn_receive(conn, BURST_FIRST_PORT + due % BURST_PORTS, &message, 0,
		                        TESTBED_PATIENCE_MS));
		memcpy(&number, message.data, sizeof(number));
		number_check(number, due);
	}
}

static double broker_memory(void)
{
	return memory_at_rest().total;
}

void memory_measure(struct run *run)
{
	dgram_conn *conn = testbed_connect();
	double idle = broker_memory();

	burst_send(conn);

	double full = broker_memory();

	burst_receive(conn);

	double drained = broker_memory();

	crowd_gather();
	run->figures[MEMORY_IDLE] = idle / 1024;
	run->figures[MEMORY_PER_DATAGRAM] = (full - idle) * 1024 / BURST_DATAGRAMS;
	run->figures[MEMORY_KEPT] = (drained - idle) / (full - idle);
	run->figures[MEMORY_PER_CLIENT] = (broker_memory() - drained) / (double)settings.clients;
	dgram_close(conn);
}

/* A process that wakes goes back to sleep, and the kernel counts that. */
static uint64_t broker_sleeps(void)
{
	return testbed_inspect(dgram_broker, "status", "\nvoluntary_ctxt_switches:") +
	       testbed_inspect(dgram_broker, "status", "\nnonvoluntary_ctxt_switches:");
}

/* The broker has had traffic, and still has clients, so any timer that it needs has been set. */
void idle_measure(struct run *run)
{
	dgram_conn *conn = testbed_connect();

	burst_send(conn);
	burst_receive(conn);
	broker_memory();

	uint64_t sleeps = broker_sleeps();

	for (uint64_t end = deadline_after(settings.milliseconds * IDLE_RUNS); clock_now() < end;)
		testbed_pause(NEVER, "the time is up");
	run->figures[WAKE_UPS] = (double)(broker_sleeps() - sleeps);
	dgram_close(conn);
}
