/*
 * dgram-soak: numbered datagrams, messages and calls, struck again and again by kills and clean
 * restarts.
 *
 * Blows fall at counts of datagrams and not at times, so a seed gives the same ones on any machine.
 * A new broker would hide a leak, so one broker lasts through the middle half of the run.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/rig/random.h"
#include "tests/soak/pool.h"
#include "tests/testbed/testbed.h"
#include "util/program/options.h"

#define DATAGRAMS_MAX 400000000 /* leaves a sender's numbers within NUMBER_BITS */
#define MESSAGE_LEAST 1024      /* the lowest limit that a broker takes */
#define BLOWS_MAX 100000
#define LEAD_BLOWS 2 /* how far the senders may run ahead, so that blows fall under traffic */
#define PROGRESS_LINES 20

static uint64_t datagrams = 10000000, blows = 2000, growth = 256, seed;
static uint64_t message_max = DGRAM_MESSAGE_DEFAULT;

static const struct usage usage = {
	.summary = "Check that kills and clean restarts lose, repeat and reorder no datagram.",
	.options =
		(const struct option_spec[]){
			{ "datagrams", "N", "how many to send (default: 10000000)",
	                  .number = &datagrams, .least = 1, .most = DATAGRAMS_MAX },
			{ "blows", "N", "how many kills and restarts (default: 2000)",
	                  .number = &blows, .least = PROGRESS_LINES, .most = BLOWS_MAX },
			{ "message-size", "BYTES", "the longest message (default: 1048576)",
	                  .number = &message_max, .least = MESSAGE_LEAST,
	                  .most = DGRAM_MESSAGE_MAX },
			{ "growth", "KIB", "how much the broker's memory may grow (default: 256)",
	                  .number = &growth, .most = UINT32_MAX },
			{ "seed", "N", "chooses the blows (default: the date)", .number = &seed,
	                  .most = UINT64_MAX },
			{ 0 },
		},
};

static void strike_sender(void)
{
	unsigned number = random_below(SENDERS);

	sender_kill(number, random_below(DEATH_COUNT));
	sender_start(number);
}

static void strike_receiver(void)
{
	unsigned number = random_below(PORTS);

	receiver_kill(number, random_below(DEATH_COUNT));
	receiver_start(number);
}

static void strike_caller(void)
{
	unsigned number = random_below(CALLERS);

	caller_kill(number, random_below(DEATH_COUNT));
	caller_start(number);
}

static void strike_server(void)
{
	server_kill(random_below(DEATH_COUNT));
	server_start();
}

/* The broker stops while a port is kept for a holder that has died. */
static void strike_receiver_and_broker(void)
{
	unsigned number = random_below(PORTS);

	receiver_kill(number, random_below(DEATH_COUNT));
	TESTBED_AWAIT(broker_queued() > 0 || records->promised >= records->goal);
	broker_restart();
	receiver_start(number);
}

#define KILLS_ONLY 6 /* how many of these leave the broker alone */
static void (*const strikes[])(void) = {
	strike_sender, strike_sender, strike_receiver, strike_receiver,
	strike_caller, strike_server, broker_restart,  strike_receiver_and_broker,
};

static uint64_t datagrams_before(uint64_t blow)
{
	return datagrams * MIN(blow, blows) / blows;
}

/* Deals the blows from `first` up to `end`, and then lets the bus run dry. */
static void act_play(uint64_t first, uint64_t end, unsigned choices)
{
	for (uint64_t blow = first; blow < end; blow++) {
		records->goal = datagrams_before(MIN(blow + LEAD_BLOWS, end));
		TESTBED_AWAIT(records->promised >= datagrams_before(blow));
		strikes[random_below(choices)]();
		if ((blow + 1) % (blows / PROGRESS_LINES) == 0)
			fprintf(stderr, "%" PRIu64 " of %" PRIu64 " blows, %" PRIu64 " datagrams\n",
			        blow + 1, blows, records->promised);
	}
	TESTBED_AWAIT(records->promised >= records->goal && records->answered > 0 &&
	              broker_queued() == 0);
}

/* A server has one request in its hands at a time, and a caller makes one call at a time. */
static void calls_close(void)
{
	for (unsigned number = 0; number < CALLERS; number++)
		caller_kill(number, DEATH_BETWEEN_DATAGRAMS);
	if (records->calls_broken > pool.server_kills)
		testbed_fail("%" PRIu64 " calls lost their server, which was killed only %u times",
		             records->calls_broken, pool.server_kills);
	if (records->calls_reset > (uint64_t)pool.restarts * CALLERS)
		testbed_fail("%" PRIu64
		             " calls lost their broker, which was restarted only %u times",
		             records->calls_reset, pool.restarts);
}

static struct audit records_close(void)
{
	struct audit audit = { 0 };

	calls_close();
	for (unsigned number = 0; number < SENDERS; number++)
		sender_kill(number, DEATH_BETWEEN_DATAGRAMS);
	TESTBED_AWAIT(broker_queued() == 0);
	for (unsigned port = 0; port < PORTS; port++) {
		const struct receiver *receiver = &records->receivers[port];

		receiver_kill(port, DEATH_BETWEEN_DATAGRAMS);
		if (!audit_port(&audit, pool.send_logs[port], receiver->journal, receiver->length))
			testbed_fail("at port %s, %s", port_names[port], audit.fault);
	}
	/* The last broker must stop cleanly too, and leave nothing for the next. */
	broker_restart();
	if (broker_queued() > 0)
		testbed_fail("datagrams that were received came back after a restart");
	return audit;
}

static size_t messages_count(void)
{
	size_t count = 0;

	for (unsigned port = NUMBERED_PORTS; port < PORTS; port++)
		for (size_t i = 0; i < records->receivers[port].length; i++)
			count += records->receivers[port].journal[i] != ENTRY_KILL;
	return count;
}

static void audit_print(const struct audit *audit)
{
	printf("%u senders killed, %u receivers killed, %u restarts of the broker\n",
	       pool.sender_kills, pool.receiver_kills, pool.restarts);
	printf("%" PRIu64 " datagrams received, each once and in order\n", audit->received);
	printf("%zu of them messages at named ports, each whole\n", messages_count());
	printf("%" PRIu64 " never promised to a sender that was killed\n", audit->unpromised);
	printf("%" PRIu64 " in the hands of a killed receiver, of at most %" PRIu64 "\n",
	       audit->in_hand, audit->kills);
	printf("%u callers killed, %u servers killed\n", pool.caller_kills, pool.server_kills);
	printf("%" PRIu64 " calls answered, each with its own bytes\n", records->answered);
	printf("%" PRIu64 " ended by a killed server, and %" PRIu64 " by a restart\n",
	       records->calls_broken, records->calls_reset);
}

static void seed_plant(void)
{
	char text[24];

	snprintf(text, sizeof(text), "%" PRIu64, seed);
	MUST(setenv("DGRAM_TEST_SEED", text, true));
	printf("seed %s\n", text);
}

int main(int argc, char **argv)
{
	seed = clock_read(CLOCK_REALTIME) / SECOND;
	if (options_parse(&usage, argc, argv).socket)
		usage_error(&usage, "the soak has a bus of its own, so --socket is of no use");
	seed_plant();
	testbed_open();
	pool_start(datagrams, blows, (size_t)message_max);

	act_play(0, blows / 5, ARRAY_SIZE(strikes));
	act_play(blows / 5, blows / 4, KILLS_ONLY); /* warms up the broker that is to be measured */

	uint64_t before = testbed_memory_at_rest(pool.broker);

	act_play(blows / 4, blows * 3 / 4, KILLS_ONLY);

	uint64_t after = testbed_memory_at_rest(pool.broker);

	printf("one broker had %" PRIu64 " KiB before the middle half, and %" PRIu64 " KiB after\n",
	       before, after);
	if (after > before + growth)
		testbed_fail("the broker grew by more than %" PRIu64 " KiB", growth);
	act_play(blows * 3 / 4, blows, ARRAY_SIZE(strikes));

	struct audit audit = records_close();

	testbed_close();
	audit_print(&audit);
	return fflush(stdout) == 0 ? 0 : 1;
}
