/* Threads that share one connection. */
#include <sched.h>

#include "tests/system/services/locks.h"

#define THREADS 4
#define ROUNDS 200

static dgram_conn *conn;
static _Atomic int inside;
static _Atomic uint64_t latest_token;
static _Atomic bool done;

static void enter_and_leave(struct dgram_lock lock)
{
	assert_int_equal(inside++, 0);
	assert_true(lock.token > latest_token);
	latest_token = lock.token;
	sched_yield();
	inside--;
	release(conn, lock);
}

static void take_turns(unsigned number)
{
	(void)number;
	for (int round = 0; round < ROUNDS; round++)
		enter_and_leave(take(conn, "a", 0));
}

static void take_turns_impatiently(unsigned number)
{
	struct dgram_lock lock;

	(void)number;
	for (int round = 0; round < ROUNDS; round++) {
		if (dgram_conn_lock(conn, "a", &lock, 0, 1) == 0)
			enter_and_leave(lock);
		else
			assert_true(errno == ETIMEDOUT || errno == ECANCELED);
	}
}

static void cancel_until_done(unsigned number)
{
	(void)number;
	while (!done)
		assert_true(dgram_conn_lock_cancel(conn, "a", 0, PATIENCE_MS) == 0 ||
		            errno == ENOENT);
}

static void wait_in_vain(unsigned number)
{
	struct dgram_lock lock;

	(void)number;
	assert_errno(dgram_conn_lock(conn, "a", &lock, 0, DGRAM_FOREVER), ECANCELED);
}

static void run_in_threads(void (*function)(unsigned))
{
	struct thread *threads[THREADS];

	for (int i = 0; i < THREADS; i++)
		threads[i] = thread_start(function, 0);
	for (int i = 0; i < THREADS; i++)
		thread_join(threads[i]);
}

static struct thread *waiter_start(void)
{
	service_start();
	conn = bus_connect();
	take(conn, "a", 0);

	struct thread *waiter = thread_start(wait_in_vain, 0);

	WAIT_UNTIL(turn_count() == 2);
	return waiter;
}

TEST(threads_on_one_connection_exclude_each_other)
{
	service_start();
	conn = bus_connect();
	run_in_threads(take_turns);
}

TEST(grants_that_race_with_timeouts_and_cancels_leave_no_holder)
{
	service_start();
	conn = bus_connect();

	struct thread *canceller = thread_start(cancel_until_done, 0);

	run_in_threads(take_turns_impatiently);
	done = true;
	thread_join(canceller);
	assert_int_equal(turn_count(), 0);
}

TEST(a_cancel_ends_the_wait_and_spares_the_holder)
{
	struct thread *waiter = waiter_start();

	assert_errno(dgram_conn_lock_cancel(bus_connect(), "a", 0, PATIENCE_MS), ENOENT);
	assert_ok(dgram_conn_lock_cancel(conn, "a", 0, PATIENCE_MS));
	thread_join(waiter);
	assert_errno(dgram_conn_lock_cancel(conn, "a", 0, PATIENCE_MS), ENOENT);
	assert_int_equal(turn_count(), 1);
}

TEST(a_handle_that_is_woken_for_good_still_withdraws_its_turn)
{
	struct thread *waiter = waiter_start();

	assert_ok(dgram_conn_wake(conn, DGRAM_FOR_GOOD));
	thread_join(waiter);
	bus_settle();
	assert_int_equal(turn_count(), 1);
}

TEST(a_cancelled_thread_withdraws_its_turn)
{
	struct thread *waiter = waiter_start();

	thread_cancel(waiter);
	assert_int_equal(turn_count(), 1);
}
