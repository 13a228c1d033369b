#include "tests/soak/verdict.h"

#include <inttypes.h>
#include <stdio.h>

#include "tests/soak/broker.h"
#include "tests/soak/pool.h"
#include "tests/testbed/testbed.h"

static void workers_end(void)
{
	for (unsigned number = 0; number < CALLERS; number++)
		caller_kill(number, DEATH_BETWEEN_DATAGRAMS);
	for (unsigned number = 0; number < SENDERS; number++)
		sender_kill(number, DEATH_BETWEEN_DATAGRAMS);
	TESTBED_AWAIT(broker_queued() == 0);
	for (unsigned port = 0; port < PORTS; port++)
		receiver_kill(port, DEATH_BETWEEN_DATAGRAMS);
}

/* Returns how many were received at the ports from `first` up to `end`. */
static uint64_t ports_check(struct audit *audit, unsigned first, unsigned end)
{
	uint64_t before = audit->received;

	for (unsigned port = first; port < end; port++) {
		const struct receiver *receiver = &records->receivers[port];

		if (!audit_port(audit, pool.send_logs[port], receiver->journal, receiver->length))
			testbed_fail("at port %s, %s", port_names[port], audit->fault);
	}
	return audit->received - before;
}

/* A server has one request in its hands at a time, and a caller makes one call at a time. */
static void calls_check(void)
{
	unsigned ends = broker.restarts + broker.kills;

	if (records->calls_broken > pool.server_kills)
		testbed_fail("%" PRIu64 " calls lost their server, which was killed only %u times",
		             records->calls_broken, pool.server_kills);
	if (records->calls_reset > (uint64_t)ends * CALLERS)
		testbed_fail("%" PRIu64 " calls lost their broker, which ended only %u times",
		             records->calls_reset, ends);
}

static void broker_check(const struct audit *audit)
{
	/* The last broker must stop cleanly too, and leave nothing for the next. */
	broker_restart();
	if (broker_queued() > 0)
		testbed_fail("datagrams that were received came back after a restart");
	/* Where both excuses fit, the audit may have taken the outage and left the kill. */
	if (audit->in_outage > broker.doubt_counted + (audit->kills - audit->in_hand))
		testbed_fail("receivers left %" PRIu64 " in doubt, but lost.crash counted %" PRIu64,
		             audit->in_outage, broker.doubt_counted);
	if (broker.values_lost > 0)
		testbed_fail("%u brokers did not have the retained value", broker.values_lost);
	if (records->false_resets > 0)
		testbed_fail("%u flushes gave ECONNRESET for no reason", records->false_resets);
	if (records->false_notices > 0)
		testbed_fail("%u notices told of missed events for no reason",
		             records->false_notices);
}

static void blows_print(void)
{
	printf("%u kills and %u clean restarts of the broker\n", broker.kills, broker.restarts);
	if (broker.kills > 0)
		printf("%" PRIu64 " or more queued at each kill, and %" PRIu64
		       " on average, at one port alone\n",
		       broker.backlog_least, broker.backlog_total / broker.kills);
	printf("%u senders ended, %u of them in an outage\n", pool.sender_kills,
	       pool.outage_senders);
	printf("%u receivers ended, %u of them in an outage\n", pool.receiver_kills,
	       pool.outage_receivers);
	printf("%u callers and %u servers ended\n", pool.caller_kills, pool.server_kills);
}

static void losses_print(const struct audit *audit)
{
	printf("%" PRIu64 " missing from the last that a killed sender sent\n", audit->with_sender);
	printf("%" PRIu64 " in the hands of a killed receiver, of at most %" PRIu64 "\n",
	       audit->in_hand, audit->kills);
	printf("%" PRIu64 " left in doubt by a receiver, of %" PRIu64 " counted as lost.crash\n",
	       audit->in_outage, broker.doubt_counted);
}

void verdict_reach(void)
{
	struct audit audit = { 0 };

	blows_print();
	workers_end();
	ports_check(&audit, 0, NUMBERED_PORTS);

	uint64_t messages = ports_check(&audit, NUMBERED_PORTS, TOPIC_FED);
	uint64_t events = ports_check(&audit, TOPIC_FED, PORTS);

	calls_check();
	broker_check(&audit);
	printf("%" PRIu64 " datagrams received, each once and in order\n", audit.received);
	printf("%" PRIu64 " of them messages at named ports, each whole\n", messages);
	printf("%" PRIu64 " of them events, each whole\n", events);
	losses_print(&audit);
	printf("%" PRIu64 " calls answered, each with its own bytes\n", records->answered);
	printf("%" PRIu64 " ended by a killed server, and %" PRIu64 " by the broker's end\n",
	       records->calls_broken, records->calls_reset);
}
