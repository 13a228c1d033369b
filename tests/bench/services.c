/* The standard services, through the library's own helpers. */
#include <dgram/inspect.h>
#include <dgram/locks.h>
#include <inttypes.h>
#include <stdio.h>

#include "protocol/services/names.h"
#include "tests/bench/race.h"

#define NAME_STRIDE 7919 /* a prime, so that lookups jump about the whole table */

static bool port_held(dgram_conn *conn, uint64_t port)
{
	struct dgram_port_info info;

	MUST(dgram_conn_port_info(conn, port, &info));
	return info.state == DGRAM_STATE_HELD;
}

static void service_await(uint64_t port)
{
	TESTBED_AWAIT(port_held(dgram_default(), port));
}

static void locks_prepare(void)
{
	service_await(DGRAM_LOCKS_PORT);
}

static void lock_trip(uint64_t number)
{
	static uint64_t first_token;
	struct dgram_lock lock;

	MUST(dgram_conn_lock(dgram_default(), "bench", &lock, 0, DGRAM_FOREVER));
	MUST(dgram_conn_unlock(dgram_default(), &lock, 0, DGRAM_FOREVER));
	if (number == 0)
		first_token = lock.token;
	number_check(lock.token - first_token, number);
}

void locks_measure(struct run *run)
{
	TESTBED_RUN("dgram-locks");
	trips_time(run, locks_prepare, lock_trip);
}

static void name_spell(char name[DGRAM_NAME_SIZE], uint64_t number)
{
	snprintf(name, DGRAM_NAME_SIZE, "org.example.unit%" PRIu64, number);
}

/* A stream of requests fills the table far sooner than calls would. The lookups check it. */
static void names_prepare(void)
{
	service_await(DGRAM_NAMES_PORT);
	MUST(dgram_cork(true));
	for (uint64_t number = 0; number < settings.names; number++) {
		struct names_datagram add = { NAMES_ADD, .entry.value = (int32_t)number };
		char data[DGRAM_LEN];

		name_spell(add.entry.name, number);
		names_encode(data, &add);
		MUST(dgram_send(DGRAM_NAMES_PORT, 0, data));
	}
	MUST(dgram_cork(false));
}

static void name_trip(uint64_t number)
{
	uint64_t wanted = number * NAME_STRIDE % settings.names;
	char name[DGRAM_NAME_SIZE];
	struct dgram_name entry;

	name_spell(name, wanted);
	MUST(dgram_conn_name_lookup(dgram_default(), name, &entry, 0, DGRAM_FOREVER));
	number_check((uint64_t)entry.value, wanted);
}

void names_measure(struct run *run)
{
	TESTBED_RUN("dgram-names", "--config", "/dev/null");
	trips_time(run, names_prepare, name_trip);
}
