/* dgramctl send, print, receive and purge. */
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>

#include "tests/system/dgramctl/dgramctl.h"

static struct process *send_input(const char *input)
{
	return process_finish(LAUNCH(.argv = ARGV("dgramctl", "send", "7"), .input = input));
}

static const char *drained(void)
{
	return DGRAMCTL("receive", "7", "--timeout", "0");
}

TEST(text_arrives_padded_from_the_given_port)
{
	const char expected[DGRAM_LEN] = "hello";
	struct dgram_message message;

	assert_string_equal(DGRAMCTL("send", "7", "hello", "--from", "9"), "");
	assert_ok(dgram_conn_receive(bus_connect(), 7, &message, 0, PATIENCE_MS));
	assert_memory_equal(message.data, expected, DGRAM_LEN);
	assert_int_equal(message.from.port, 9);
}

TEST(text_over_the_limit_is_refused_whole)
{
	assert_fails(START("dgramctl", "send", "7", text_format("%0101d", 1)), 1,
	             "101 bytes, and a datagram holds at most 100");
	DGRAMCTL("send", "7", text_format("%0100d", 2));
	assert_string_equal(drained(), text_format("%0100d\n", 2));
}

TEST(lines_read_the_same_however_they_were_saved)
{
	static const char *const inputs[] = {
		"é\n\n b\t\\n \n",
		"é\n\n b\t\\n ",
		"é\r\n\r\n b\t\\n \r\n",
		"\ufeffé\r\n\r\n b\t\\n ",
	};

	for (size_t i = 0; i < ARRAY_SIZE(inputs); i++) {
		process_succeed(send_input(inputs[i]));
		assert_string_equal(drained(), inputs[0]);
	}
}

TEST(empty_input_sends_nothing)
{
	process_succeed(send_input(""));
	process_succeed(send_input("\ufeff"));
	assert_int_equal(bus_counter("accepted"), 0);
}

TEST(a_long_line_is_named_and_ends_the_run)
{
	struct process *sender = send_input(text_format("a\nb\n%0101d\nc\n", 0));

	assert_fails(sender, 1, "line 3 is 101 bytes, and a datagram holds at most 100");
	assert_contains(process_err(sender), "stopped after line 2");
	assert_string_equal(drained(), "a\nb\n");
}

TEST(input_that_is_not_text_is_refused)
{
	assert_fails(send_input("\xff\xfe\x2d\x4e"), 1, "the input is UTF-16");
	assert_fails(send_input("a\rb\r"), 1, "end in CR alone");
	assert_fails(START("sh", "-c", "printf 'a\\0\\n\\0' | dgramctl send 7"), 1,
	             "line 1 holds a zero");
	assert_fails(START("sh", "-c", "dgramctl send 7 </dev/zero"), 1, "line 1 does not end");
	assert_fails(START("sh", "-c", "dgramctl send 7 <&-"), 1, "cannot read standard input");
	assert_int_equal(bus_counter("accepted"), 0);
}

TEST(a_line_is_sent_without_waiting_for_the_next)
{
	struct process *sender = START("sh", "-c", "mkfifo pipe; exec dgramctl send 7 <pipe");

	WAIT_UNTIL(file_exists("pipe"));

	AUTO_CLOSE int pipe = open("pipe", O_WRONLY | O_CLOEXEC);

	assert_ok(write(pipe, "one\ntw", 6));
	assert_string_equal(DGRAMCTL("receive", "7", "--count", "1"), "one\n");
	assert_ok(write(pipe, "o\n", 2));
	assert_string_equal(DGRAMCTL("receive", "7", "--count", "1"), "two\n");
	fd_close(&pipe);
	process_succeed(sender);
}

TEST(a_stream_longer_than_the_queue_arrives_in_order)
{
	shell("seq 10000 >sent; dgramctl send 7 <sent & dgramctl receive 7 --count 10000 | cmp - "
	      "sent;"
	      "wait $!");
}

TEST(a_full_port_times_a_sender_out_and_it_says_how_far_it_got, .config = "[port 7]\ndepth = 4\n")
{
	struct process *sender = START("sh", "-c", "seq 100 | dgramctl send 7 --timeout 0");

	assert_fails(sender, 3, "cannot send to port 7: timed out");
	assert_contains(process_err(sender), text_format("after line %u;", bus_port(7).queued));
}

TEST(a_refused_send_fails, .needs_root = true)
{
	bus_connect_bound(9);
	assert_fails(
		LAUNCH(.argv = ARGV("dgramctl", "send", "7", "x", "--from", "9"), .uid = ALICE), 1,
		"to port 7 from port 9");
	assert_fails(START("dgramctl", "send", "3:7", "x"), 1, "to port 3:7");
}

TEST(hex_carries_any_bytes)
{
	DGRAMCTL("send", "7", "--hex", "00 FF0a");
	assert_string_equal(DGRAMCTL("receive", "7", "--hex", "--count", "1"),
	                    text_format("00ff0a%0194d\n", 0));
	assert_fails(START("dgramctl", "send", "7", "--hex", "0xff"), 1, "not hexadecimal");
	assert_fails(START("dgramctl", "send", "7", "--hex", text_format("%0202d", 0)), 1,
	             "101 bytes");
}

TEST(a_received_datagram_is_one_harmless_line)
{
	DGRAMCTL("send", "7", "--hex", "610a09001bff");
	assert_string_equal(drained(), "a\\x0a\t\\x00\\x1b\\xff\n");
}

TEST(print_sends_console_datagrams)
{
	DGRAMCTL("print", "hello");
	shell("printf '%%099d\\r\\n\\r\\n' 1 | dgramctl print");
	assert_string_equal(DGRAMCTL("receive", "100", "--timeout", "0"),
	                    text_format("05hello\n98%098d\n011\n00\n", 0));
}

TEST(receive_takes_exactly_its_count)
{
	send_input("a\nb\nc\n");
	assert_string_equal(DGRAMCTL("receive", "7", "--count", "2"), "a\nb\n");
	assert_string_equal(drained(), "c\n");
}

TEST(a_timeout_of_zero_empties_a_long_queue)
{
	shell("seq 4000 >sent; dgramctl send 7 <sent; dgramctl receive 7 --timeout 0 | cmp - sent");
}

TEST(receive_times_out_if_too_little_comes)
{
	assert_fails(START("dgramctl", "receive", "7", "--timeout", "0.01"), 3, "nothing came");
	DGRAMCTL("send", "7", "a");
	assert_fails(START("dgramctl", "receive", "7", "--count", "2", "--timeout", "0.01"), 3,
	             "only 1 of 2");
}

TEST(a_held_port_is_busy)
{
	bus_connect_bound(7);
	assert_fails(START("dgramctl", "receive", "7"), 4, "'dgramctl ports' shows who has it");
}

TEST(receive_ends_with_its_reader_and_takes_no_more)
{
	DGRAMCTL("send", "7", "a");
	assert_string_equal(shell("dgramctl receive 7 | head -n 1"), "a\n");
	assert_int_equal(bus_counter("received"), 1);
}

TEST(a_failed_write_loses_nothing)
{
	send_input("a\nb\nc\n");
	assert_fails(START("sh", "-c", "dgramctl receive 7 >/dev/full"), 1, "No space left");
	assert_fails(START("sh", "-c", "dgramctl receive 7 >&-"), 1, "cannot write");
	assert_string_equal(drained(), "a\nb\nc\n");
}

TEST(a_line_that_was_written_in_part_stays_queued)
{
	shell("seq -f %%099g 3 | dgramctl send 7");
	assert_int_equal(
		RUN("sh", "-c", "trap '' XFSZ; prlimit --fsize=150 dgramctl receive 7 >out")->code,
		1);
	assert_int_equal(strlen(file_read("out")), 150);
	assert_string_equal(drained(), text_format("%099d\n%099d\n", 2, 3));
}

TEST(restarts_during_a_stream_repeat_and_skip_no_line, .no_bus = true)
{
	BUS_START(.flags = ARGV("--state-dir", "state"));

	struct process *receiver = START("dgramctl", "receive", "7", "--count", "40000");

	await_holder(7);
	for (int first = 0; first < 40000; first += 4000) {
		shell("seq %d %d | tee -a sent | dgramctl send 7", first, first + 3999);
		bus_restart();
	}
	assert_string_equal(process_out(process_succeed(receiver)), file_read("sent"));
	assert_int_equal(bus_port(7).queued, 0);
}

TEST(stopping_a_receiver_whose_pipe_is_full_loses_nothing)
{
	char bytes[65536];

	assert_ok(mkfifo("pipe", 0600));
	shell("seq -f %%099g 2000 | dgramctl send 7");

	AUTO_CLOSE int pipe = open("pipe", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	assert_ok(fcntl(pipe, F_SETPIPE_SZ, sizeof(bytes)));

	struct process *receiver = START("sh", "-c", "exec dgramctl receive 7 >pipe");

	WAIT_UNTIL(bus_counter("received") > 0 && task_asleep(receiver->pid));
	assert_int_equal(process_stop(receiver)->code, 128 + SIGTERM);
	assert_int_equal(read(pipe, bytes, sizeof(bytes)), 100 * bus_counter("received"));
}

TEST(receive_outlives_a_restart_of_the_broker)
{
	struct process *receiver = START("dgramctl", "receive", "7", "--count", "1");

	await_holder(7);
	bus_restart();
	DGRAMCTL("send", "7", "again");
	assert_string_equal(process_out(process_succeed(receiver)), "again\n");
}

TEST(purge_says_how_many_it_discarded)
{
	send_input("a\nb\n");
	assert_string_equal(DGRAMCTL("purge", "7"), "2\n");
	assert_string_equal(DGRAMCTL("purge", "7"), "0\n");
	assert_int_equal(bus_counter("lost.purged"), 2);
}
