/* Point 4 of the delivery contract: what a send accepted arrives, whatever the sender does next. */
#include <signal.h>
#include <sys/wait.h>

#include "tests/rig/rig.h"

#define SENDERS 4
#define STREAM 5000 /* more than a queue holds */
#define CROWD 1000

static unsigned sender_number;

static void send_stream(void)
{
	send_numbers(dgram_default(), 7, sender_number * STREAM, STREAM);
}

TEST(each_senders_datagrams_arrive_once_and_in_order)
{
	dgram_conn *holder = bus_connect();
	unsigned next[SENDERS] = { 0 };

	for (sender_number = 0; sender_number < SENDERS; sender_number++)
		LAUNCH(.function = send_stream);
	for (unsigned i = 0; i < SENDERS * STREAM; i++) {
		struct dgram_message message = expect_kind(holder, 7, DGRAM_DATAGRAM);
		unsigned number = number_in(message.data);

		assert_in_range(number / STREAM, 0, SENDERS - 1);
		assert_int_equal(number % STREAM, next[number / STREAM]++);
	}
	expect_nothing(holder, 7);
	assert_int_equal(bus_counter("received"), SENDERS * STREAM);
}

TEST(order_holds_across_source_ports_and_calls)
{
	dgram_conn *sender = bus_connect();
	dgram_conn *holder = bus_connect();

	send_text(sender, 7, 1, "a");
	send_text(sender, 7, 2, "b");
	start_call(sender, 7, "c", 0);
	send_text(sender, 7, 1, "d");
	for (const char *letter = "abcd"; *letter; letter++)
		expect_text(holder, 7, text_format("%c", *letter));
}

static void send_around_a_pause(void)
{
	send_numbers(dgram_default(), 7, 0, 1);
	child_pause();
	send_numbers(dgram_default(), 7, 1, 3);
}

static void send_and_be_killed(void)
{
	send_around_a_pause();
	raise(SIGKILL);
}

/* The broker is held still, so it meets the datagrams and the death at once. */
static void check_last_words(void (*sender)(void), int code)
{
	struct process *child = child_run_to_pause(0, sender);

	process_freeze(bus_process());
	process_thaw(child);
	assert_int_equal(process_finish(child)->code, code);
	process_thaw(bus_process());
	expect_numbers(bus_connect(), 7, 0, 4);
}

TEST(a_send_outlives_an_immediate_exit)
{
	check_last_words(send_around_a_pause, 0);
}

TEST(a_send_outlives_sigkill)
{
	check_last_words(send_and_be_killed, 128 + SIGKILL);
}

/* Closing a socket with unread input makes the kernel report a reset to the broker. */
static _Noreturn void send_and_exit(unsigned number, bool with_unread_input)
{
	dgram_conn *conn = dgram_default();
	uint64_t own_port = 10000 + number;

	send_numbers(conn, 7, 2 * number, 1);
	if (with_unread_input) {
		int fd = dgram_conn_fd(conn);

		assert_ok(dgram_conn_bind(conn, own_port, 0));
		send_text(conn, own_port, 0, "never read");
		assert_true(readable(fd, PATIENCE_MS));
	}
	send_numbers(conn, 7, 2 * number + 1, 1);
	_exit(0);
}

TEST(a_thousand_clients_send_and_exit)
{
	dgram_conn *holder = bus_connect_bound(7);

	for (unsigned i = 0; i < CROWD; i++) {
		pid_t pid = fork();
		int status = -1;

		if (pid == 0)
			send_and_exit(i, i % 3 == 0);
		assert_int_equal(waitpid(pid, &status, 0), pid);
		assert_int_equal(status, 0);
		expect_numbers(holder, 7, 2 * i, 2);
	}
}

static void send_once(void)
{
	send_text(dgram_default(), 7, 0, "farewell");
}

TEST(the_stamp_outlives_the_sender, .needs_root = true)
{
	pid_t pid = process_succeed(LAUNCH(.function = send_once, .uid = ALICE))->pid;
	struct dgram_stamp stamp = expect_text(bus_connect(), 7, "farewell").sender;

	assert_int_equal(stamp.pid, pid);
	assert_int_equal(stamp.uid, ALICE);
	assert_int_equal(stamp.gid, ALICE + GROUP_OFFSET);
}

TEST(a_handle_knows_its_own_stamp)
{
	dgram_conn *sender = bus_connect();
	struct dgram_stamp own = stamp_of(sender);

	send_text(sender, 7, 0, "me");

	struct dgram_stamp seen = expect_text(bus_connect(), 7, "me").sender;

	assert_memory_equal(&own, &seen, sizeof(own));
	assert_int_equal(own.pid, getpid());
	assert_int_equal(own.uid, geteuid());
	assert_int_equal(own.gid, getegid());
}

TEST(connection_ids_are_never_reused)
{
	uint64_t ids[20];

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		if (i == ARRAY_SIZE(ids) / 2) {
			bus_kill();
			bus_restart();
		}

		dgram_conn *conn = bus_connect();

		ids[i] = stamp_of(conn).connection;
		bus_disconnect(conn);
		assert_int_not_equal(ids[i], 0);
		for (size_t earlier = 0; earlier < i; earlier++)
			assert_int_not_equal(ids[i], ids[earlier]);
	}
}
