/* dgram-console and the print helpers. */
#include <dgram/console.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "tests/system/dgramctl/dgramctl.h"
#include "util/program/log.h"

static struct process *console_await(struct process *console)
{
	await_holder(DGRAM_CONSOLE_PORT);
	return console;
}

static struct process *console_start(void)
{
	return console_await(START("dgram-console"));
}

static const char *console_finish(struct process *console)
{
	return process_out(process_succeed(process_stop(console)));
}

static void send_raw(dgram_conn *conn, const char *data)
{
	assert_ok(dgram_conn_send(conn, dgram_local(DGRAM_CONSOLE_PORT), 0, data, strlen(data), 0,
	                          PATIENCE_MS));
}

static const char *printed(const char *text)
{
	struct process *console = console_start();

	assert_int_equal(dgram_conn_print(bus_connect(), text, strlen(text), 0, PATIENCE_MS),
	                 strlen(text));
	return console_finish(console);
}

TEST(the_digits_say_how_much_is_printed_at_once)
{
	struct process *console = console_start();
	dgram_conn *conn = bus_connect();

	send_raw(conn, "05hello, and no more");
	send_raw(conn, "00nothing");
	send_raw(conn, text_format("98%098d", 1));
	WAIT_UNTIL(text_count(process_out(console), "\n") == 3);
	assert_string_equal(process_out(console), text_format("hello\n\n%098d\n", 1));
}

TEST(a_datagram_is_one_harmless_line)
{
	struct process *console = console_start();

	send_raw(bus_connect(), "10é\n\x1b[2J\xff!");
	assert_string_equal(console_finish(console), "é\\x0a\\x1b[2J\\xff!\\x00\n");
}

TEST(bad_lengths_are_reported_sparingly_and_skipped)
{
	static const char *const bad[] = { "99x", "5 x", " 5x", "-1x", "hello", "" };
	struct process *console = console_start();
	dgram_conn *conn = bus_connect();

	for (size_t i = 0; i < 3 * LOG_BURST; i++)
		send_raw(conn, bad[i % ARRAY_SIZE(bad)]);
	send_raw(conn, "02ok");
	assert_string_equal(console_finish(console), "ok\n");
	assert_int_equal(text_count(process_err(console), "bad length"), LOG_BURST);
	assert_contains(process_err(console), text_format("pid %d", getpid()));
}

TEST(the_prefix_gives_time_and_sender)
{
	struct process *console = console_await(START("dgram-console", "--prefix"));

	send_raw(bus_connect(), "02hi");
	file_write("output", console_finish(console));
	shell("grep -Ex '[0-9]{4}(-[0-9]{2}){2}T[0-9:]{8}[.][0-9]{3}Z uid=%u pid=%d: hi' output",
	      geteuid(), getpid());
}

TEST(the_prefix_can_come_from_a_file)
{
	file_write("good", "[console]\nprefix = Yes\n");
	file_write("bad", "[console]\nprefix = 1\n");
	assert_fails(START("dgram-console", "--config", "bad"), 1,
	             "bad:2: prefix must be yes or no");

	struct process *console = console_await(START("dgram-console", "--config", "good"));

	send_raw(bus_connect(), "02hi");
	assert_contains(console_finish(console), text_format(" pid=%d: hi\n", getpid()));
}

TEST(a_stopping_console_prints_what_is_queued)
{
	struct process *console = console_start();
	dgram_conn *conn = bus_connect();

	process_freeze(console);
	for (int i = 0; i < 3000; i++)
		send_raw(conn, "01x");
	assert_ok(kill(console->pid, SIGTERM));
	process_thaw(console);
	assert_int_equal(text_count(process_out(process_succeed(console)), "x\n"), 3000);
}

TEST(a_console_that_cannot_write_leaves_every_line_queued)
{
	assert_ok(dgram_conn_print(bus_connect(), "a\nb\nc", 5, 0, PATIENCE_MS));

	struct process *console = RUN("sh", "-c", "exec dgram-console >/dev/full");

	assert_int_equal(console->code, 1);
	assert_contains(process_err(console), "cannot write to standard output");
	assert_int_equal(bus_port(DGRAM_CONSOLE_PORT).queued, 3);
	assert_string_equal(console_finish(console_start()), "a\nb\nc\n");
}

static bool task_writing(pid_t task)
{
	return strtol(file_read(text_format("/proc/%d/syscall", task)), NULL, 10) == SYS_write;
}

/* Starts a console on a full pipe, gives it the line "a", and returns the pipe's read end. */
static int console_start_blocked(struct process **console)
{
	assert_ok(mkfifo("pipe", 0600));

	int pipe = open("pipe", O_RDWR | O_NONBLOCK | O_CLOEXEC);

	while (write(pipe, "", 1) == 1)
		;
	*console = console_await(START("sh", "-c", "exec dgram-console >pipe"));
	send_raw(bus_connect(), "01a");
	WAIT_UNTIL(task_writing((*console)->pid));
	return pipe;
}

/* Reads the pipe up to and including the byte `last`, and leaves out the zeros that filled it. */
static const char *pipe_read_until(int pipe, char last)
{
	const char *text = "";

	for (char byte = 0; byte != last;) {
		WAIT_UNTIL(read(pipe, &byte, 1) == 1);
		if (byte != 0)
			text = text_format("%s%c", text, byte);
	}
	return text;
}

TEST(a_console_that_is_killed_while_it_waits_to_write_loses_nothing)
{
	struct process *console;
	AUTO_CLOSE int pipe = console_start_blocked(&console);

	process_kill(console);
	fd_close(&pipe);
	assert_string_equal(DGRAMCTL("receive", "100", "--timeout", "0"), "01a\n");
}

TEST(a_restart_of_the_broker_during_a_write_repeats_no_line, .no_bus = true)
{
	BUS_START(.flags = ARGV("--state-dir", "state"));

	struct process *console;
	AUTO_CLOSE int pipe = console_start_blocked(&console);

	DGRAMCTL("print", "b");
	bus_restart();
	assert_int_equal(bus_port(DGRAM_CONSOLE_PORT).queued, 2);
	assert_string_equal(pipe_read_until(pipe, 'b'), "a\nb");
	process_succeed(process_stop(console));
}

TEST(a_purge_during_a_write_takes_no_later_line)
{
	struct process *console;
	AUTO_CLOSE int pipe = console_start_blocked(&console);

	assert_string_equal(DGRAMCTL("purge", "100"), "1\n");
	DGRAMCTL("print", "b");
	assert_string_equal(pipe_read_until(pipe, 'b'), "a\nb");
	process_succeed(process_stop(console));
}

TEST(long_text_is_split_between_characters)
{
	assert_string_equal(printed(text_format("%095d🙂end", 0)),
	                    text_format("%095d\n🙂end\n", 0));
}

TEST(newlines_end_lines)
{
	const char *text = text_format("one\n\n%098d\ntwo\n", 0);

	assert_string_equal(printed(text), text);
}

TEST(empty_text_is_an_empty_line)
{
	assert_string_equal(printed(""), "\n");
}

TEST(a_print_that_stops_short_says_how_far_it_got, .config = "[port 100]\ndepth = 4\n")
{
	const char *text = text_format("%0*d", 100 * DGRAM_CONSOLE_TEXT_MAX, 0);
	ssize_t done = dgram_conn_print(bus_connect(), text, strlen(text), 0, 0);

	assert_int_equal(errno, EAGAIN);
	assert_int_equal(done, bus_port(DGRAM_CONSOLE_PORT).queued * DGRAM_CONSOLE_TEXT_MAX);
}

TEST(the_classic_helper_prints_too, .classic = true)
{
	struct process *console = console_start();

	assert_ok(dgram_print(text_format("%099d\nend\n", 1)));
	assert_errno(dgram_print(NULL), EINVAL);
	assert_errno(dgram_conn_print(dgram_default(), NULL, 0, 0, 0), EINVAL);
	assert_string_equal(console_finish(console), text_format("%098d\n1\nend\n", 0));
}
