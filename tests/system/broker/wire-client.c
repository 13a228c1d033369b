/* examples/wire_client.py follows dgram-wire(7) and has none of our code, so it tests the page. */
#include "tests/paths.h"
#include "tests/rig/rig.h"

static const char client[] = SOURCE_DIRECTORY "/examples/wire_client.py";

TEST(it_waits_for_credit_and_keeps_the_order, .config = "[port 7]\ndepth = 16\n")
{
	const char *lines = shell("seq 500");
	struct process *sender = LAUNCH(.argv = ARGV(client, "send", "7"), .input = lines);

	WAIT_UNTIL(bus_port(7).blocked == 1);
	assert_string_equal(shell("dgramctl receive 7 --count 500"), lines);
	process_succeed(sender);
}

TEST(it_calls_a_classic_server)
{
	START("shout-server");
	assert_string_equal(shell("'%s' call 7 quietly", client), "QUIETLY\n");
}

TEST(it_answers_calls_and_plain_datagrams)
{
	START(client, "shout", "7");
	assert_string_equal(shell("dgramctl call 7 quietly"), "QUIETLY\n");
	assert_string_equal(shell("shout-client"), "IS ANYBODY THERE?\n");
}

TEST(its_progress_moves_the_window_on)
{
	START(client, "shout", "7");
	send_numbers(bus_connect(), 7, 0, 3000);
	WAIT_UNTIL(bus_port(7).received == 3000);
}

TEST(what_it_had_not_received_goes_to_the_next_holder)
{
	struct process *server = START(client, "shout", "7");
	dgram_conn *conn = bus_connect();

	send_numbers(conn, 7, 0, 5);
	WAIT_UNTIL(bus_port(7).received == 5);
	process_freeze(server);
	send_numbers(conn, 7, 5, 5);
	bus_settle();
	process_kill(server);
	expect_numbers(conn, 7, 5, 5);
}

/* Python may have another C library than this test has, with other words. */
static const char *python_strerror(int error)
{
	return shell("python3 -c 'import os; print(os.strerror(%d), end=\"\")'", error);
}

TEST(it_reports_each_kind_of_refusal)
{
	bus_connect_bound(7);
	assert_contains(process_err(RUN(client, "shout", "7")), python_strerror(EADDRINUSE));
	assert_contains(process_err(RUN(client, "call", "65536", "text")), python_strerror(EINVAL));

	struct process *sender = LAUNCH(.argv = ARGV(client, "send", "0"), .input = "text\n");

	assert_contains(process_err(process_finish(sender)), python_strerror(EINVAL));
	assert_int_equal(bus_counter("violations"), 0);
}

TEST(it_reports_a_refused_handshake, .config = "[quota]\nconnections = 1\n")
{
	assert_contains(process_err(RUN(client, "call", "7", "text")), python_strerror(EDQUOT));
}
