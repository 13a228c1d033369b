/* dgramctl call and serve. */
#include "tests/system/dgramctl/dgramctl.h"

static struct process *serve(const char *script)
{
	return START("dgramctl", "serve", "7", "--", "sh", "-c", script);
}

TEST(a_call_waits_for_its_server)
{
	struct process *caller = START("dgramctl", "call", "7", "hello");

	WAIT_UNTIL(bus_port(7).queued == 1);
	serve("tr a-z A-Z");
	assert_string_equal(process_out(process_succeed(caller)), "HELLO\n");
}

TEST(a_call_that_times_out_is_withdrawn)
{
	assert_fails(START("dgramctl", "call", "7", "x", "--timeout", "0.01"), 3,
	             "no answer from port 7");
	assert_int_equal(bus_port(7).queued, 0);
}

TEST(a_call_fails_when_its_server_goes)
{
	struct process *caller = START("dgramctl", "call", "7", "x");

	assert_string_equal(DGRAMCTL("receive", "7", "--count", "1"), "x\n");
	assert_fails(caller, 1, "no answer from port 7");
}

TEST(a_call_and_a_server_survive_being_stopped_and_continued)
{
	struct process *caller = START("dgramctl", "call", "8", "x");
	struct process *server = serve("dgramctl receive 9 --count 1");
	dgram_conn *conn = bus_connect();
	struct dgram_message request;

	assert_ok(dgram_conn_receive(conn, 8, &request, 0, PATIENCE_MS));
	await_holder(7);
	WAIT_UNTIL(task_asleep(caller->pid) && task_asleep(server->pid));
	process_freeze(caller);
	process_freeze(server);
	process_thaw(caller);
	process_thaw(server);
	DGRAMCTL("send", "9", "served");
	assert_string_equal(DGRAMCTL("call", "7", "x"), "served\n");
	assert_ok(dgram_conn_reply(conn, &request, "called", 6, 0));
	assert_string_equal(process_out(process_succeed(caller)), "called\n");
}

TEST(the_request_is_a_line_of_plain_data)
{
	const char *request = "$(touch x) `y` \\x41 %s";

	serve("read -r line && printf '%s\\r\\n' \"$line\" | tee seen");
	DGRAMCTL("call", "7", request);
	assert_string_equal(file_read("seen"), text_format("%s\r\n", request));
	assert_string_equal(DGRAMCTL("call", "7", text_format("%0100d", 1)),
	                    text_format("%0100d\n", 1));
}

TEST(the_command_is_told_who_asks)
{
	serve("echo $DGRAM_SENDER_UID $DGRAM_SENDER_GID $DGRAM_SENDER_PID");

	struct process *caller = process_succeed(START("dgramctl", "call", "7", ""));

	assert_string_equal(process_out(caller),
	                    text_format("%u %u %d\n", geteuid(), getegid(), caller->pid));
}

TEST(a_reply_goes_to_the_source_port_if_there_is_one)
{
	struct process *server = serve("cat");

	DGRAMCTL("send", "7", "unanswered");
	DGRAMCTL("send", "7", "answered", "--from", "9");
	assert_string_equal(DGRAMCTL("receive", "9", "--count", "1"), "answered\n");
	assert_string_equal(process_err(server), "");
}

TEST(a_failing_command_is_reported_and_still_answers)
{
	struct process *server = serve("echo sorry; exit 9");

	assert_string_equal(DGRAMCTL("call", "7", "x"), "sorry\n");
	assert_contains(process_err(server), "sh exited with code 9");
}

TEST(output_that_is_no_reply_fails_that_call_alone)
{
	static const char *const scripts[] = { "printf %0101d 0", "exec yes", "echo x; kill $$",
		                               "echo ok" };
	struct process *callers[ARRAY_SIZE(scripts)];

	for (size_t i = 0; i < ARRAY_SIZE(scripts); i++) {
		callers[i] = START("dgramctl", "call", "7", scripts[i]);
		WAIT_UNTIL(bus_port(7).queued == i + 1);
	}

	struct process *server = START("dgramctl", "serve", "7", "sh");

	for (size_t i = 0; i < 3; i++)
		assert_fails(callers[i], 1, "no answer");
	assert_string_equal(process_out(process_succeed(callers[3])), "ok\n");
	assert_contains(process_err(server),
	                "the reply is 101 bytes, and a datagram holds at most 100");
}

TEST(hex_requests_and_replies_carry_any_bytes)
{
	START("dgramctl", "serve", "7", "--hex", "--", "cut", "-c", "3-6");
	assert_string_equal(DGRAMCTL("call", "7", "--hex", "aa000aff"),
	                    text_format("000a%0196d\n", 0));
}

TEST(a_mistyped_command_uses_up_no_request)
{
	DGRAMCTL("send", "7", "x");
	assert_fails(START("dgramctl", "serve", "7", "--", "no-such-program"), 127,
	             "no-such-program");
	assert_fails(START("dgramctl", "serve", "7", "--", "/"), 126, "cannot run '/'");
	assert_int_equal(bus_port(7).queued, 1);
}

TEST(a_killed_server_takes_its_command_along_and_leaves_the_queue)
{
	struct process *server = serve("exec dgramctl receive 9");

	shell("printf 'a\\nb\\n' | dgramctl send 7");
	await_holder(9);
	WAIT_UNTIL(bus_port(7).queued < 2);
	process_kill(server);
	WAIT_UNTIL(bus_port(9).state != DGRAM_STATE_HELD);
	assert_int_equal(bus_port(7).queued, 1);
}
