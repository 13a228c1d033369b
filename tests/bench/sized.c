/* Messages of a work's own size: calls that are echoed, and what the broker holds for a queue. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/bench/race.h"

#define HELD_BYTES ((size_t)32 << 20)
#define HELD_PORTS 4 /* which hold that at their default depth */

static const struct contender *contender;
static size_t size;
static char *message;

static void message_prepare(void)
{
	message = malloc(size);
	MUST(message ? 0 : -1);
	for (size_t i = 0; i < size; i++)
		message[i] = (char)(i % 251);
}

/* Each message has its number at both ends. */
static const char *message_number(uint64_t number)
{
	memcpy(message, &number, sizeof(number));
	memcpy(message + size - sizeof(number), &number, sizeof(number));
	return message;
}

static void numbers_check(const char *bytes, uint64_t due)
{
	uint64_t first, last;

	memcpy(&first, bytes, sizeof(first));
	memcpy(&last, bytes + size - sizeof(last), sizeof(last));
	number_check(first, due);
	number_check(last, due);
}

static void bytes_check(const char *bytes, uint64_t due)
{
	if (memcmp(bytes, message_number(due), size) != 0)
		testbed_fail("a message of %zu bytes came back changed", size);
}

static void echo_serve(unsigned unused)
{
	(void)unused;
	contender->join(SERVER, SIZED_CALLS);
	race_ready();
	for (uint64_t due = 0;; due++) {
		const char *request = contender->receive_sized(size);

		numbers_check(request, due);
		contender->send_sized(request, size);
	}
}

static void echo_join(void)
{
	message_prepare();
	contender->join(CLIENT, SIZED_CALLS);
}

/* The first trip is not timed, so it has every byte checked. */
static void echo_trip(uint64_t number)
{
	contender->send_sized(message_number(number), size);
	(number == 0 ? bytes_check : numbers_check)(contender->receive_sized(size), number);
}

void sized_measure(struct run *run)
{
	contender = run->contender;
	size = run->work->size;
	race_enter(echo_serve, 0);
	trips_time(run, echo_join, echo_trip);
	run->figures[PAYLOAD] = 2 * (double)size / run->figures[TIME];
}

static struct dgram_address held_address(uint64_t number)
{
	char name[16];

	snprintf(name, sizeof(name), "bench/%u", (unsigned)(number % HELD_PORTS));
	return dgram_named(name);
}

static void held_send(dgram_conn *conn)
{
	for (uint64_t number = 0; number < HELD_BYTES / size; number++)
		MUST(dgram_conn_send(conn, held_address(number), 0, message_number(number), size, 0,
		                     TESTBED_PATIENCE_MS));
	MUST(dgram_conn_flush(conn, DGRAM_CONFIRM, TESTBED_PATIENCE_MS));
}

static void held_receive(dgram_conn *conn)
{
	for (uint64_t due = 0; due < HELD_BYTES / size; due++) {
		struct dgram_message received;

		MUST(dgram_conn_receive(conn, held_address(due).port, &received, 0,
		                        TESTBED_PATIENCE_MS));
		number_check(received.size, size);
		bytes_check(received.body, due);
		dgram_message_free(&received);
	}
}

/* The peak is read after the receives, so a passing copy on the way in or out would show. */
void held_measure(struct run *run)
{
	dgram_conn *conn = testbed_connect();
	struct memory idle = memory_at_rest();

	size = run->work->size;
	message_prepare();
	held_send(conn);

	double full = memory_at_rest().total - idle.total;

	held_receive(conn);

	double kept = memory_at_rest().total - idle.total;
	double peak = (double)testbed_inspect(dgram_broker, "status", "VmHWM:") - idle.resident;

	run->figures[MEMORY_PER_BYTE] = MAX(peak, full) * 1024 / HELD_BYTES;
	run->figures[MEMORY_KEPT] = kept / full;
	free(message);
	dgram_close(conn);
}
