/* dgramctl call and serve, at named ports. */
#include <signal.h>
#include <stdlib.h>

#include "tests/system/dgramctl/dgramctl.h"

#define SMALL "[bus]\nmessage-size = 2000\n"
#define ALIAS "[port 7]\nname = printer\n"
#define NOTICE "waiting for a server to hold port app"

static struct process *serve(const char *script)
{
	return START("dgramctl", "serve", "app", "--", "sh", "-c", script);
}

static struct process *call(const char *text)
{
	return START("dgramctl", "call", "app", text);
}

static unsigned queued(void)
{
	return bus_port(dgram_port("app")).queued;
}

TEST(any_bytes_of_any_length_come_back_exactly)
{
	static const int sizes[] = { 0, 1, 99, 100, 101, 65536, 65537, DGRAM_MESSAGE_DEFAULT };

	serve("cat");
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
		shell("head -c %d /dev/urandom >in; dgramctl call app <in >out; cmp in out",
		      sizes[i]);
	shell("printf '\\357\\273\\277a\\r\\n\\0\\0' >in; dgramctl call app <in | cmp in -");
	assert_string_equal(DGRAMCTL("call", "app", "C:\\x64\n"), "C:\\x64\n");
}

TEST(the_highest_limit_can_be_used, .config = "[bus]\nmessage-size = 16777216\n")
{
	serve("cat");
	shell("head -c 16777216 /dev/urandom >in; dgramctl call app <in | cmp in -");
}

TEST(a_command_may_write_much_and_never_read)
{
	struct process *server = serve("seq 100000 >&2; seq 100000");

	shell("seq 100000 >expected; dgramctl call app <expected | cmp expected -");
	assert_string_equal(process_err(server), file_read("expected"));
}

TEST(an_exit_code_fails_the_call_with_the_last_line_of_stderr)
{
	struct process *server =
		serve("echo out; printf 'first\\nno such key\\r\\n\\n' >&2; exit 9");
	struct process *caller = call("x");
	struct dgram_message answer;

	assert_fails(caller, 1, "port app answered with error 9: no such key\n");
	assert_string_equal(process_out(caller), "");
	assert_contains(process_err(server), "first\nno such key\r\n\n");
	assert_errno(
		dgram_conn_call(bus_connect(), dgram_named("app"), "", 0, &answer, 0, PATIENCE_MS),
		EREMOTEIO);
	assert_int_equal(answer.code, 9);
	assert_string_equal(answer.body, "no such key");
	dgram_message_free(&answer);
}

TEST(each_error_has_its_own_code_and_a_harmless_text)
{
	serve("sh");
	assert_fails(call("printf 'a\\033\\0b' >&2; exit 3"), 1, "error 3: a\\x1bb\n");
	assert_fails(call("exit 4"), 1, "error 4\n");
	assert_fails(call("printf %0511dé 0 >&2; exit 5"), 1, text_format("error 5: %0511d\n", 0));
	START("dgramctl", "serve", "killed", "sh");
	assert_fails(START("dgramctl", "call", "killed", "kill -KILL $$"), 1, "error 137\n");
}

TEST(an_error_is_answered_while_nobody_reads_the_servers_stderr)
{
	shell("mkfifo log");
	START("sh", "-c", "exec dgramctl serve app sh 2<>log");
	assert_fails(call("seq 15000 >&2; exit 1"), 1, "error 1: 15000\n");
	assert_fails(call("echo again >&2; exit 2"), 1, "error 2: again\n");
}

TEST(a_closed_stderr_holds_up_no_command)
{
	START("sh", "-c", "exec dgramctl serve app sh 2>&-");
	assert_fails(call("seq 100000 >&2; exit 1"), 1, "error 1: 100000\n");
}

TEST(too_much_output_fails_that_call_alone, .config = SMALL)
{
	const char *error = "the reply is at least 2001 bytes, and a message holds at most 2000";
	struct process *server = START("dgramctl", "serve", "app", "sh");

	assert_fails(call("exec yes"), 1, error);
	assert_fails(call("printf %02001d 0"), 1, error);
	assert_contains(process_err(server), error);
	assert_int_equal(strlen(DGRAMCTL("call", "app", "printf %02000d 0")), 2000);
}

TEST(a_request_over_the_limit_is_refused_unsent, .config = SMALL)
{
	assert_fails(call(text_format("%02001d", 0)), 1,
	             "the text is 2001 bytes, and a message holds at most 2000");
	assert_fails(START("sh", "-c", "dgramctl call app </dev/zero"), 1,
	             "the input is more than 2000 bytes, and a message holds at most 2000");
	assert_int_equal(bus_counter("accepted"), 0);
}

TEST(hex_has_the_length_of_the_message)
{
	START("dgramctl", "serve", "app", "--hex", "--", "sed", "s/^../&\\n/");
	assert_string_equal(DGRAMCTL("call", "app", "--hex", "aa 00"), "aa00\n");
	assert_string_equal(shell("printf '01\\n02\\n' | dgramctl call app --hex"), "0102\n");
}

TEST(a_call_says_once_that_it_waits_for_a_holder)
{
	struct process *caller = call("x");

	await_log(caller, NOTICE);
	serve("cat");
	assert_string_equal(process_out(process_succeed(caller)), "x");
	assert_string_equal(process_err(caller), "dgramctl: " NOTICE "\n");
}

TEST(a_slow_holder_gives_no_notice_until_it_goes)
{
	dgram_conn *holder = bus_connect_bound(dgram_port("app"));
	struct process *patient = call("x");
	struct process *hasty = START("dgramctl", "call", "app", "x", "--timeout", "1.2");

	assert_fails(hasty, 3, "no answer from port app");
	assert_int_equal(text_count(process_err(hasty), NOTICE), 0);
	bus_disconnect(holder);
	await_log(patient, NOTICE);
	assert_int_equal(queued(), 1);
}

TEST(no_wait_needs_a_holder)
{
	assert_fails(START("dgramctl", "call", "app", "x", "--no-wait"), 1,
	             "nobody holds the port");
	assert_fails(START("dgramctl", "call", "7", "x", "--no-wait"), 1, "nobody holds the port");
	assert_int_equal(bus_counter("accepted"), 0);
	serve("cat");
	await_holder(dgram_port("app"));
	assert_string_equal(DGRAMCTL("call", "app", "x", "--no-wait"), "x");
}

TEST(an_alias_is_its_numbered_port, .config = ALIAS)
{
	START("dgramctl", "serve", "printer", "--", "sh", "-c", "wc -c; exit 1");
	assert_string_equal(DGRAMCTL("call", "7", "abc"), "4\n");
	assert_string_equal(DGRAMCTL("call", "printer", "abc"), "4\n");
	assert_string_equal(shell("printf ab | dgramctl call printer"), "3\n");
	assert_fails(START("sh", "-c", "yes | dgramctl call printer"), 1,
	             "a datagram holds at most 100");
}

TEST(a_reply_to_a_send_waits_at_the_source_port)
{
	struct process *server = serve("cat");
	struct process *receiver = START("dgramctl", "receive", "inbox", "--count", "1");

	await_holder(dgram_port("inbox"));
	shell("seq 100000 | dgramctl send app --whole --from inbox");
	DGRAMCTL("send", "app", "short", "--from", "9");
	assert_string_equal(DGRAMCTL("receive", "9", "--count", "1"), "short\n");
	assert_string_equal(process_err(server), "");
	assert_string_equal(process_out(process_succeed(receiver)), shell("seq 100000; echo"));
}

TEST(a_reply_reaches_a_named_source_whose_sender_has_gone)
{
	DGRAMCTL("send", "app", "x", "--from", "inbox");
	WAIT_UNTIL(bus_counter("connections") == 1);
	serve("tr x y");
	assert_string_equal(DGRAMCTL("receive", "inbox", "--count", "1"), "y\n");
}

TEST(requests_wait_for_a_command_that_cannot_start)
{
	shell("printf '#!/usr/bin/env no-such-shell\\n' >job; chmod +x job; : >done");

	struct process *server = START("dgramctl", "serve", "app", "--parallel", "2", "./job");

	shell("seq -f %%0500g 5 | tee sent | dgramctl send app");
	await_log(server, "trying again");
	assert_in_range(queued(), 3, 4);
	shell("printf '#!/bin/sh\\necho $(cat) >>done\\n' >new; chmod +x new; mv new job");
	WAIT_UNTIL(text_count(file_read("done"), "\n") == 5);
	shell("sort done | cmp sent -");
}

TEST(a_caller_is_told_of_a_program_that_is_missing)
{
	serve("no-such-program");
	assert_fails(call("unread"), 1, "error 127");
}

TEST(an_empty_request_cannot_stall_the_server)
{
	serve("cat; exit 127");
	assert_fails(call(""), 1, "error 127");
}

TEST(only_a_free_worker_takes_a_request)
{
	struct process *callers[4];

	for (unsigned i = 0; i < ARRAY_SIZE(callers); i++) {
		callers[i] = call(text_format("dgramctl receive gate%u --count 1", i));
		WAIT_UNTIL(queued() == i + 1);
	}

	struct process *server = START("dgramctl", "serve", "app", "--parallel", "3", "sh");

	for (unsigned i = 0; i < 3; i++)
		await_holder(dgram_port(text_format("gate%u", i)));
	WAIT_UNTIL(task_asleep(server->pid));
	assert_int_equal(queued(), 1);
	for (unsigned i = 1; i <= ARRAY_SIZE(callers); i++) {
		DGRAMCTL("send", text_format("gate%u", i % 4), text_format("%u", i));
		assert_string_equal(process_out(process_succeed(callers[i % 4])),
		                    text_format("%u\n", i));
	}
}

TEST(a_long_answer_is_not_held_up_by_the_next_command)
{
	struct process *first = call("head -c 1048576 /dev/zero | tr '\\0' x");

	WAIT_UNTIL(queued() == 1);
	DGRAMCTL("send", "app", "exec dgramctl receive gate");
	START("dgramctl", "serve", "app", "sh");
	assert_int_equal(strlen(process_out(process_succeed(first))), DGRAM_MESSAGE_DEFAULT);
}

TEST(parallel_calls_each_get_their_own_answer)
{
	START("dgramctl", "serve", "app", "--parallel", "4", "cat");
	START("dgramctl", "serve", "7", "--parallel", "4", "cat");
	shell("for i in $(seq 12); do (seq $i 50000 >in$i; dgramctl call app <in$i | cmp in$i - &&"
	      "[ $(dgramctl call 7 $i) = $i ] && echo >>good) & done; wait");
	assert_int_equal(strlen(file_read("good")), 12);
}

TEST(a_stop_ends_the_commands_answers_their_calls_and_leaves_the_queue)
{
	struct process *server = START("dgramctl", "serve", "app", "--parallel", "2", "sh");
	struct process *tidy =
		call("trap 'kill -9 $!; echo cleared up >&2; exit 7' TERM; sleep 99 & >a; wait");
	struct process *deaf = call("trap '' TERM; >b; exec sleep 99");

	WAIT_UNTIL(file_exists("a") && file_exists("b"));
	DGRAMCTL("send", "app", ">c");
	assert_ok(kill(server->pid, SIGTERM));
	assert_int_equal(death_signal(server), SIGTERM);
	assert_fails(tidy, 1, "error 7: cleared up");
	assert_fails(deaf, 1, "error 137");
	assert_int_equal(queued(), 1);
	assert_false(file_exists("c"));
}

TEST(a_server_that_waits_for_the_broker_still_stops)
{
	shell("mkfifo go");

	struct process *server =
		START("env", "DGRAM_BROKER_WAIT=forever", "dgramctl", "serve", "app", "sh");

	DGRAMCTL("send", "app", "--from", "9", "echo $$ >pid; cat go");
	WAIT_UNTIL(file_exists("pid") && strchr(file_read("pid"), '\n'));

	pid_t command = (pid_t)strtol(file_read("pid"), NULL, 10);

	bus_stop();
	file_write("go", "late");
	WAIT_UNTIL(kill(command, 0) < 0 && task_asleep(server->pid));
	assert_ok(kill(server->pid, SIGTERM));
	assert_int_equal(death_signal(server), SIGTERM);
}

TEST(mistakes_are_found_before_the_broker_is_needed, .no_bus = true)
{
	assert_fails(START("dgramctl", "call", "a b", "x"), 2, "no blanks");
	assert_fails(START("dgramctl", "serve", text_format("a%096d", 0), "cat"), 2,
	             "at most 96 bytes");
	assert_fails(START("dgramctl", "serve", "app", "--parallel", "129", "cat"), 2,
	             "from 1 to 128");
	assert_fails(START("dgramctl", "call", "7"), 2, "a numbered port needs TEXT");
	assert_fails(START("dgramctl", "call", "7", text_format("%0101d", 0)), 1, "at most 100");
}
