#include "tests/soak/strikes.h"

#include "tests/rig/random.h"
#include "tests/soak/broker.h"
#include "tests/soak/pool.h"
#include "tests/testbed/testbed.h"

#define MORTAL_RECEIVERS TOPIC_LIVE

static enum death death_choose(void)
{
	return random_below(2)   ? DEATH_ANYWHERE
	       : random_below(2) ? DEATH_BETWEEN_DATAGRAMS
	                         : DEATH_BY_EXIT;
}

static void strike_sender(void)
{
	unsigned number = random_below(SENDERS);

	sender_kill(number, death_choose());
	sender_start(number);
}

static void strike_receiver(void)
{
	unsigned number = random_below(MORTAL_RECEIVERS);

	receiver_kill(number, death_choose());
	receiver_start(number);
}

static void strike_caller(void)
{
	unsigned number = random_below(CALLERS);

	caller_kill(number, death_choose());
	caller_start(number);
}

static void strike_server(void)
{
	server_kill(death_choose());
	server_start();
}

void strike_worker(void)
{
	static void (*const strikes[])(void) = {
		strike_sender,   strike_sender, strike_receiver,
		strike_receiver, strike_caller, strike_server,
	};

	strikes[random_below(ARRAY_SIZE(strikes))]();
}

/* The broker stops while a port is kept for a holder that has died. */
static void strike_receiver_and_restart(void)
{
	unsigned number = random_below(MORTAL_RECEIVERS);

	receiver_kill(number, death_choose());
	TESTBED_AWAIT(broker_queued() > 0 || records->promised >= records->goal);
	broker_restart();
	receiver_start(number);
}

void strike_worker_or_restart(void)
{
	static void (*const strikes[])(void) = {
		strike_worker, strike_worker, strike_worker,  strike_worker,
		strike_worker, strike_worker, broker_restart, strike_receiver_and_restart,
	};

	strikes[random_below(ARRAY_SIZE(strikes))]();
}

void strike_broker(void)
{
	broker_kill();
	broker_start();
}

void strike_broker_and_workers(void)
{
	unsigned sender = random_below(SENDERS), receiver = random_below(MORTAL_RECEIVERS);

	broker_kill();
	/* Half of the time, they end while the next broker is starting or is taking them back. */
	if (random_below(2))
		broker_launch();
	/* The sender first, since it may have to finish a send to that receiver's full port. */
	sender_kill(sender, death_choose());
	receiver_kill(receiver, death_choose());
	broker_start();
	receiver_start(receiver);
	sender_start(sender);
	pool_reconnect();
	strike_worker_or_restart();
	pool_await();
}
