/* Holders and waiters across restarts of the lock service and of the broker. */
#include "tests/system/services/locks.h"

static struct process *service;

static void service_killed(void)
{
	process_kill(service);
	service = service_start();
}

static void service_stopped(void)
{
	process_succeed(process_stop(service));
	service = service_start();
}

static void broker_stopped(void)
{
	bus_restart();
}

static void broker_killed(void)
{
	bus_kill();
	bus_restart();
}

static void both_killed(void)
{
	process_kill(service);
	broker_killed();
	service = service_start();
}

static void hold_while_paused(void)
{
	dgram_conn *conn = bus_connect();
	struct dgram_lock lock = take(conn, "a", 0);

	child_pause();
	release(conn, lock);
	child_pause();
}

/* The holder does nothing at all meanwhile, and then unlocks or dies. */
static void check_restart(void (*restart)(void))
{
	service = service_start();
	for (int dies = 0; dies < 2; dies++) {
		struct process *holder = child_run_to_pause(0, hold_while_paused);
		struct process *waiter = QUEUE(.function = take_a_turn);
		struct process *classic = QUEUE(.argv = ARGV("lock-client", "a", "7"));
		uint64_t before = take(bus_connect(), text_format("before %d", dies), 0).token;

		restart();
		assert_true(is_taken("a"));
		assert_true(take(bus_connect(), text_format("after %d", dies), 0).token > before);
		assert_true(process_running(classic) && !file_exists("order"));
		if (dies)
			process_kill(holder);
		else
			process_thaw(holder);
		process_succeed(classic);
		assert_ok(unlink("order")); /* the waiter had kept its place */
		process_succeed(waiter);
	}
}

TEST(locks_outlast_a_killed_service)
{
	check_restart(service_killed);
}

TEST(locks_outlast_a_stopped_service)
{
	check_restart(service_stopped);
}

TEST(locks_outlast_a_stopped_broker)
{
	check_restart(broker_stopped);
}

TEST(locks_outlast_a_killed_broker)
{
	check_restart(broker_killed);
}

TEST(locks_outlast_both_being_killed)
{
	check_restart(both_killed);
}

TEST(a_holder_that_died_while_the_service_was_away_is_replaced)
{
	service = service_start();

	struct process *holder = child_run_to_pause(0, hold_while_paused);
	struct process *waiter = QUEUE(.function = take_a_turn);

	process_kill(service);
	process_kill(holder);
	service_start();
	process_succeed(waiter);
}

TEST(a_grant_is_sent_again_only_with_a_ticket)
{
	struct raw plain = raw_connect(7);
	struct raw ticketed = raw_connect(8);

	service = service_start();
	RAW_SEND(plain, LOCK_TAKE, .name = "a");
	RAW_SEND(ticketed, LOCK_TAKE, .ticket = 1, .name = "b");
	raw_expect(plain, LOCK_TAKE, LOCK_DONE);

	uint64_t token = raw_expect(ticketed, LOCK_TAKE, LOCK_DONE).token;

	service_killed();
	assert_int_equal(raw_expect(ticketed, LOCK_TAKE, LOCK_DONE).token, token);
	raw_expect_nothing(plain);
}

TEST(a_waiter_without_a_ticket_is_served_or_timed_out_after_a_restart)
{
	struct raw client = raw_connect(7);
	dgram_conn *holder = bus_connect();

	service = service_start();

	struct dgram_lock lock = take(holder, "a", 0);

	RAW_SEND(client, LOCK_TAKE, .name = "a");
	RAW_SEND(client, LOCK_TAKE, .timeout = 200, .name = "a");
	assert_true(turn_count() >= 2);
	service_stopped();
	raw_expect(client, LOCK_TAKE, LOCK_TIMED_OUT);
	release(holder, lock);
	assert_true(raw_expect(client, LOCK_TAKE, LOCK_DONE).token > lock.token);
}

/* Stands in for a service that is killed with a request in hand. */
static void swallow_one_request(void)
{
	dgram_conn *conn = bus_connect_bound(DGRAM_LOCKS_PORT);
	struct dgram_message request;

	assert_ok(dgram_conn_receive(conn, DGRAM_LOCKS_PORT, &request, 0, PATIENCE_MS));
	bus_disconnect(conn);
}

TEST(a_request_that_died_with_the_service_is_repeated)
{
	struct process *waiter = LAUNCH(.function = take_a_turn);

	swallow_one_request();
	service_start();
	process_succeed(waiter);
}

TEST(a_release_is_left_for_a_service_that_is_away)
{
	dgram_conn *holder = bus_connect();

	service = service_start();

	struct dgram_lock lock = take(holder, "a", 0);

	process_kill(service);
	assert_ok(dgram_conn_wake(holder, 0));
	assert_errno(dgram_conn_unlock(holder, &lock, 0, DGRAM_FOREVER), ECANCELED);
	swallow_one_request();
	service_start();
	assert_false(is_taken("a"));
}

static void wait_until_the_broker_is_given_up(void)
{
	struct dgram_lock lock;

	assert_errno(dgram_conn_lock(bus_connect(), "a", &lock, 0, DGRAM_FOREVER), ENOTCONN);
	child_pause();
}

TEST(a_waiter_that_gave_up_on_the_broker_is_not_made_a_holder)
{
	dgram_conn *holder = bus_connect();

	service_start();

	struct dgram_lock lock = take(holder, "a", 0);
	struct process *waiter = QUEUE(.function = wait_until_the_broker_is_given_up);

	bus_kill();
	child_await_pause(waiter);
	bus_restart();
	release(holder, lock);
	assert_int_equal(take(holder, "b", 0).token, lock.token + 1); /* none was granted between */
}
