/* Programs that know nothing of crashes stream through them, with a backlog at each. */
#include "tests/system/crash/crash.h"
#include "tests/system/dgramctl/dgramctl.h"

#define STREAM 60000U /* many times what a port holds */
#define CRASHES 5
#define THREADS 3

static void send_stream(unsigned port)
{
	for (unsigned number = 0; number <= STREAM; number++) {
		char data[DGRAM_LEN] = "";

		memcpy(data, &number, sizeof(number));
		assert_ok(dgram_send((short)port, 0, data));
	}
}

/* The one at port 7 pauses its process for each crash. The last number shows a late repeat. */
static void receive_stream(unsigned port)
{
	char data[DGRAM_LEN];

	for (unsigned number = 0; number <= STREAM; number++) {
		assert_int_equal(dgram_receive((short)port, NULL, data), DGRAM_LEN);
		assert_int_equal(number_in(data), number);
		if (port == 7 && number % (STREAM / CRASHES) == 1)
			child_pause();
	}
}

static void (*prepare)(void);
static unsigned port_count = 1;

static void at_each_port(void (*function)(unsigned port))
{
	struct thread *threads[THREADS] = { 0 };

	if (prepare)
		prepare();
	for (unsigned i = 1; i < port_count; i++)
		threads[i] = thread_start(function, 7 + i);
	function(7);
	for (unsigned i = 1; i < port_count; i++)
		thread_join(threads[i]);
	exit(0);
}

static void run_senders(void)
{
	at_each_port(send_stream);
}

static void run_receivers(void)
{
	at_each_port(receive_stream);
}

static void stream_through_crashes(void)
{
	struct process *sender = LAUNCH(.function = run_senders);
	struct process *receiver = LAUNCH(.function = run_receivers);

	for (int i = 0; i < CRASHES; i++) {
		child_await_pause(receiver);
		process_thaw(receiver);
		bus_crash();
	}
	process_succeed(sender);
	process_succeed(receiver);
	assert_int_equal(bus_counter("queued") + bus_counter("lost.crash"), 0);
}

TEST(a_classic_stream_is_whole)
{
	stream_through_crashes();
}

TEST(so_is_one_between_clients_without_a_shared_page)
{
	prepare = page_forbid;
	stream_through_crashes();
}

TEST(so_are_those_of_threads_that_share_a_handle)
{
	port_count = THREADS;
	stream_through_crashes();
}

static void send_messages(unsigned count)
{
	dgram_conn *conn = dgram_open(NULL, 0);

	for (unsigned i = 0; i < count; i++)
		send_pattern(conn, "inbox", 30 * KIB + i, i);
	dgram_close(conn);
}

/* A crash mostly comes when the broker has taken only the first parts of a message. */
TEST(so_is_one_of_long_messages)
{
	const unsigned count = 2000;
	struct thread *sender = thread_start(send_messages, count);
	dgram_conn *receiver = bus_connect();

	for (unsigned i = 0; i < count; i++) {
		expect_pattern(receiver, "inbox", 30 * KIB + i, i);
		if (i % 100 == 0)
			bus_crash();
	}
	thread_join(sender);
	expect_nothing(receiver, dgram_port("inbox"));
}

/* Crashes the broker each time that `reader` has written more, and until it has written `lines`. */
static void expect_lines_through_crashes(struct process *reader, const char *words, unsigned lines)
{
	struct process *writer =
		START("sh", "-c", text_format("seq %u | dgramctl %s", lines, words));

	for (unsigned i = 1; i <= CRASHES; i++) {
		await_output(reader, text_format("\n%u\n", i * lines / (CRASHES + 1)));
		bus_crash();
	}
	assert_string_equal(process_err(process_succeed(writer)), "");
	await_output(reader, text_format("\n%u\n", lines));
	assert_true(strcmp(process_out(reader), shell("seq %u", lines)) == 0);
	assert_null(strstr(process_err(reader), "missed"));
}

TEST(dgramctl_sends_and_receives_each_line_once)
{
	expect_lines_through_crashes(START("dgramctl", "receive", "7"), "send 7", STREAM);
}

TEST(dgramctl_serves_each_line_once)
{
	expect_lines_through_crashes(
		START("sh", "-c", "exec dgramctl serve 7 -- sh -c 'echo $(cat) >&3' 3>&1"),
		"send 7", 300);
}

static void check_publishing(const char *words, unsigned lines)
{
	BUS_START(.config = "[topic a]\nslow = wait\n");

	struct process *subscriber = START("dgramctl", "subscribe", "a");

	WAIT_UNTIL(bus_counter("subscriptions") == 1);
	expect_lines_through_crashes(subscriber, words, lines);
}

TEST(dgramctl_publishes_each_event_once, .no_bus = true)
{
	check_publishing("publish a", STREAM);
}

TEST(dgramctl_publishes_each_retained_value_once, .no_bus = true)
{
	check_publishing("publish a --retain", STREAM / 10);
}

TEST(dgramctl_publishes_each_tied_value_once, .no_bus = true)
{
	check_publishing("publish a --tied", STREAM / 10);
}
