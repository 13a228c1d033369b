/* Threads that share a handle. CI runs these under ThreadSanitizer too. */
#include <stdatomic.h>

#include "tests/rig/rig.h"

#define THREADS 4
#define STREAM 2000

static dgram_conn *shared;

static void run_together(void (*function)(unsigned), unsigned count)
{
	struct thread *threads[2 * THREADS];

	for (unsigned i = 0; i < count; i++)
		threads[i] = thread_start(function, i);
	for (unsigned i = 0; i < count; i++)
		thread_join(threads[i]);
}

static void receive_hello(unsigned port)
{
	expect_text(shared, port, "hello");
}

TEST(a_blocked_receive_holds_up_no_other_thread, .classic = true)
{
	shared = dgram_default();

	struct thread *blocked = thread_block(shared, receive_hello, 7);

	send_numbers(shared, 8, 0, STREAM);
	expect_numbers(shared, 8, 0, STREAM);
	send_text(shared, 7, 0, "hello");
	thread_join(blocked);
}

static void send_stream_to_7(unsigned count)
{
	send_numbers(shared, 7, 0, count);
}

TEST(a_blocked_send_holds_up_no_other_thread, .config = "[port 7]\ndepth = 4\n")
{
	shared = bus_connect();

	struct thread *blocked = thread_start(send_stream_to_7, 100);

	WAIT_UNTIL(bus_port(7).blocked == 1);
	send_numbers(shared, 8, 0, 100);
	expect_numbers(shared, 8, 0, 100);
	expect_numbers(shared, 7, 0, 100);
	thread_join(blocked);
}

static void stream_classically(unsigned number)
{
	short port = (short)(1 + number / 2);
	char data[DGRAM_LEN] = "";

	for (unsigned i = 0; i < STREAM; i++) {
		if (number % 2 == 0) {
			memcpy(data, &i, sizeof(i));
			assert_ok(dgram_send(port, 0, data));
		} else {
			assert_ok(dgram_receive(port, NULL, data));
			assert_int_equal(number_in(data), i);
		}
	}
}

TEST(threads_race_to_first_use_and_stream_in_pairs, .classic = true,
     .config = "[port 1-2]\ndepth = 16\n")
{
	run_together(stream_classically, 2 * THREADS);
	assert_int_equal(bus_counter("connections"), 2);
}

static atomic_uint times_seen[THREADS * STREAM];

static void share_a_port(unsigned number)
{
	if (number < THREADS) {
		send_numbers(shared, 7, number * STREAM, STREAM);
		return;
	}
	for (unsigned i = 0; i < STREAM; i++) {
		struct dgram_message message = expect_kind(shared, 7, DGRAM_DATAGRAM);

		times_seen[number_in(message.data) % ARRAY_SIZE(times_seen)]++;
	}
}

TEST(threads_at_one_port_get_each_datagram_once)
{
	shared = bus_connect();
	run_together(share_a_port, 2 * THREADS);
	for (size_t i = 0; i < ARRAY_SIZE(times_seen); i++)
		assert_int_equal(times_seen[i], 1);
}

static void call_or_serve(unsigned number)
{
	struct dgram_message message;

	for (unsigned i = number * 300; i < (number + 1) * 300; i++) {
		if (number % 2 == 0) {
			assert_ok(dgram_conn_call(shared, dgram_local(7), &i, sizeof(i), &message,
			                          0, PATIENCE_MS));
			assert_int_equal(number_in(message.data), i);
		} else {
			message = expect_kind(shared, 7, DGRAM_DATAGRAM);
			assert_ok(dgram_conn_reply(shared, &message, message.data, DGRAM_LEN, 0));
		}
	}
}

TEST(each_thread_gets_the_answer_to_its_own_call)
{
	shared = bus_connect();
	run_together(call_or_serve, 2 * THREADS);
}

static void receive_until_stopped(unsigned port)
{
	struct dgram_message message;

	assert_errno(dgram_conn_receive(shared, port, &message, 0, DGRAM_FOREVER), ECANCELED);
}

TEST(one_wake_stops_every_blocked_thread)
{
	shared = bus_connect();

	struct thread *first = thread_block(shared, receive_until_stopped, 7);
	struct thread *second = thread_block(shared, receive_until_stopped, 8);
	struct dgram_message message;

	assert_ok(dgram_conn_wake(shared, 0));
	thread_join(first);
	thread_join(second);
	assert_errno(dgram_conn_receive(shared, 7, &message, 0, BRIEFLY_MS), ETIMEDOUT);
}

TEST(a_wake_is_not_lost_however_it_meets_the_wait)
{
	shared = bus_connect_bound(7);
	for (int i = 0; i < 200; i++) {
		struct thread *thread = thread_start(receive_until_stopped, 7);

		usleep(random_below(200));
		assert_ok(dgram_conn_wake(shared, 0));
		thread_join(thread);
	}
}

TEST(unbinding_stops_the_thread_that_waits_there)
{
	shared = bus_connect();

	struct thread *thread = thread_block(shared, receive_until_stopped, 7);

	assert_ok(dgram_conn_unbind(shared, 7));
	thread_join(thread);
	assert_int_equal(bus_port(7).state, DGRAM_STATE_FREE);
}

static void receive_classically(unsigned port)
{
	char data[DGRAM_LEN];

	assert_ok(dgram_receive((short)port, NULL, data));
}

TEST(a_timeout_belongs_to_the_thread_that_set_it, .classic = true)
{
	char data[DGRAM_LEN];

	shared = dgram_default();
	assert_ok(dgram_set_timeout(0));

	struct thread *patient = thread_block(shared, receive_classically, 7);

	assert_errno(dgram_receive(8, NULL, data), EAGAIN);
	send_text(shared, 7, 0, "hello");
	thread_join(patient);
}

static void speak_as_child(void)
{
	send_text(shared, 7, 0, "hello");
}

TEST(a_fork_beside_a_blocked_thread_gives_a_working_child)
{
	shared = bus_connect();

	struct thread *blocked = thread_block(shared, receive_hello, 7);

	child_run(0, speak_as_child);
	thread_join(blocked);
}

TEST(blocked_threads_outlive_a_restart_of_the_broker)
{
	shared = bus_connect();

	struct thread *first = thread_block(shared, receive_hello, 7);
	struct thread *second = thread_block(shared, receive_hello, 8);

	bus_restart();
	send_text(bus_connect(), 7, 0, "hello");
	send_text(shared, 8, 0, "hello");
	thread_join(first);
	thread_join(second);
}
