#include "tests/soak/pool.h"

#include <signal.h>
#include <string.h>

#include "tests/soak/broker.h"
#include "tests/testbed/testbed.h"

struct pool pool;

static void worker_kill(pid_t worker, struct orders *orders, enum death death)
{
	orders->death = death;
	/* It may have to finish a send first. */
	if (death != DEATH_ANYWHERE)
		broker_launch();

	int code = testbed_reap(worker, death == DEATH_ANYWHERE ? SIGKILL : 0);

	if (code != (death == DEATH_BY_EXIT ? 0 : 128 + SIGKILL))
		testbed_fail("a worker ended with code %d", code);
	orders->death = DEATH_ANYWHERE;
}

void sender_start(unsigned number)
{
	struct sender *sender = &records->senders[number];

	memset(sender->latest, PORTS, sizeof(sender->latest));
	sender->orders.confirm = true;
	pool.senders[number] = testbed_fork(sender_run, number);
}

/* How many of the sends that an outage leaves in doubt went to this port? */
static uint32_t sender_latest(const struct sender *sender, unsigned port)
{
	uint32_t count = 0;

	for (size_t i = 0; i < SENDER_DOUBT; i++)
		count += sender->latest[i] == port;
	return count;
}

void sender_kill(unsigned number, enum death death)
{
	struct sender *sender = &records->senders[number];
	bool in_doubt = broker.outage && death != DEATH_BY_EXIT;

	worker_kill(pool.senders[number], &sender->orders, death);
	for (unsigned port = 0; port < PORTS; port++) {
		struct send_log *send_log = &pool.send_logs[port][number];
		struct doubt doubt = { sender->promised[port], sender->begun[port] };

		if (in_doubt)
			doubt.first -=
				MIN(sender_latest(sender, port), doubt.first - send_log->end);
		if (doubt.first < doubt.end)
			send_log->doubts[send_log->doubt_count++] = doubt;
		sender->promised[port] = send_log->end = doubt.end;
	}
	pool.sender_kills++;
	pool.outage_senders += broker.outage;
}

void receiver_start(unsigned number)
{
	records->receivers[number].orders.confirm = true;
	pool.receivers[number] = testbed_fork(receiver_run, number);
}

void receiver_kill(unsigned number, enum death death)
{
	struct receiver *receiver = &records->receivers[number];

	worker_kill(pool.receivers[number], &receiver->orders, death);
	if (receiver->taking)
		journal_add(receiver, ENTRY_KILL, 1);
	if (broker.outage) {
		journal_add(receiver, ENTRY_OUTAGE, RECEIVER_DOUBT);
		broker.doubt_allowed += RECEIVER_DOUBT;
		receiver->left_doubt = true;
		pool.outage_receivers++;
	}
	receiver->taking = false;
	pool.receiver_kills++;
}

void caller_start(unsigned number)
{
	pool.callers[number] = testbed_fork(caller_run, number);
}

void caller_kill(unsigned number, enum death death)
{
	worker_kill(pool.callers[number], &records->callers[number].orders, death);
	broker.calls_cut += death == DEATH_ANYWHERE;
	pool.caller_kills++;
}

void server_start(void)
{
	pool.server = testbed_fork(server_run, 0);
}

void server_kill(enum death death)
{
	worker_kill(pool.server, &records->server_orders, death);
	pool.server_kills++;
}

void pool_await(void)
{
	for (unsigned number = 0; number < SENDERS; number++)
		TESTBED_AWAIT(!records->senders[number].orders.confirm);
	for (unsigned number = 0; number < PORTS; number++)
		TESTBED_AWAIT(!records->receivers[number].orders.confirm);
}

void pool_reconnect(void)
{
	if (!broker.outage)
		return;
	for (unsigned number = 0; number < SENDERS; number++)
		records->senders[number].orders.confirm = true;
	for (unsigned number = 0; number < PORTS; number++)
		records->receivers[number].orders.confirm = true;
	pool_await();
	broker.outage = false;
}

void pool_start(uint64_t blows, size_t message_max, bool mostly_plain)
{
	pool = (struct pool){ 0 };
	records = testbed_share(sizeof(*records));
	records->message_max = message_max;
	records->mostly_plain = mostly_plain;
	for (unsigned port = 0; port < PORTS; port++) {
		records->receivers[port].journal = testbed_share(JOURNAL_MAX * sizeof(struct span));
		for (unsigned sender = 0; sender < SENDERS; sender++)
			pool.send_logs[port][sender].doubts =
				testbed_share((size_t)(2 * blows + 1) * sizeof(struct doubt));
	}
	broker_set_up();
	for (unsigned number = 0; number < PORTS; number++)
		receiver_start(number);
	pool_await(); /* for the subscription */
	for (unsigned number = 0; number < SENDERS; number++)
		sender_start(number);
	server_start();
	for (unsigned number = 0; number < CALLERS; number++)
		caller_start(number);
	pool_await();
}
