/* dgramctl session. The rig fails any test that leaves a process behind. */
#include <fcntl.h>
#include <pty.h>
#include <signal.h>
#include <utmp.h>

#include "tests/paths.h"
#include "tests/system/dgramctl/dgramctl.h"

/* Leaves a process in a session of its own, and lists it and the bus's own processes. */
#define LIST_PROCESSES                                                              \
	"setsid sleep 600 & echo $! $$ $PPID >list;"                                \
	"dgramctl ports --json | sed -n 's/.*\"pid\": \\([0-9]*\\),/\\1/p' >>list;" \
	"mv list pids;"

static struct process *session(const char *script)
{
	return START("dgramctl", "session", "--", "sh", "-c", script);
}

static struct process *session_underway(struct process *process)
{
	WAIT_UNTIL(file_exists("pids"));
	return process;
}

/* A zombie counts as gone: it waits only for whoever adopted it. */
static bool nothing_is_left(void)
{
	const char *living = shell("for pid in $(cat pids); do "
	                           "grep -hs '^State:.[^Z]' /proc/$pid/status || :; done");

	return living[0] == '\0' && directory_size(getenv("TMPDIR")) == 0;
}

TEST(a_session_prints_only_what_its_command_and_console_do, .no_bus = true)
{
	struct process *process = process_succeed(session("echo direct; dgramctl print hello"));

	assert_string_equal(process_out(process), "direct\nhello\n");
	assert_string_equal(process_err(process), "");
}

TEST(the_bus_is_private_and_its_services_are_ready)
{
	DGRAMCTL("send", "7", "outside");
	assert_string_equal(DGRAMCTL("session", "dgramctl", "purge", "7"), "0\n");
	assert_fails(session("dgramctl receive 100"), 4, "cannot hold port 100");
	assert_string_equal(process_out(process_succeed(session("stat -c %a ${DGRAM_SOCKET%/*}"))),
	                    "700\n");
}

TEST(a_bare_session_has_no_services, .no_bus = true)
{
	assert_string_equal(DGRAMCTL("session", "--bare", "--", "dgramctl", "ports", "--json"),
	                    "[]\n");
}

TEST(the_configuration_reaches_the_broker, .no_bus = true)
{
	file_write("good", "[port 100]\ndepth = 77\n");
	file_write("bad", "[port 100]\ndeep = 77\n");
	assert_contains(DGRAMCTL("session", "--config", "good", "--", "dgramctl", "ports"), " 77 ");
	assert_fails(START("dgramctl", "session", "--config", "bad", "--", "touch", "ran"), 1,
	             "deep");
	assert_false(file_exists("ran"));
	assert_int_equal(directory_size(getenv("TMPDIR")), 0);
}

TEST(a_session_can_be_given_a_socket_but_not_a_busy_one)
{
	DGRAMCTL("session", "--socket", "bus", "--", "sh", "-c",
	         "test -S bus && cd / && dgramctl send 7 unread");
	assert_int_equal(directory_size("."), 0);
	assert_fails(START("dgramctl", "session", "--socket", bus_socket(), "true"), 4,
	             "already running");
}

TEST(a_silent_broker_at_the_socket_is_not_taken_for_absent)
{
	process_freeze(bus_process());
	assert_fails(START("dgramctl", "session", "--socket", bus_socket(), "true"), 4,
	             "but does not answer");
	process_thaw(bus_process());
}

TEST(the_exit_code_is_that_of_the_command, .no_bus = true)
{
	assert_int_equal(process_finish(session("exit 42"))->code, 42);
	assert_int_equal(process_finish(session("kill -KILL $$"))->code, 128 + SIGKILL);
	assert_fails(START("dgramctl", "session", "--", "no-such-program"), 127, "no-such-program");
}

TEST(the_console_finishes_before_the_session_ends, .no_bus = true)
{
	shell("seq 10000 >sent; dgramctl session -- dgramctl print <sent | cmp - sent");
}

TEST(a_session_ends_with_the_reader_of_its_console, .no_bus = true)
{
	assert_string_equal(shell("yes | dgramctl session -- dgramctl print | head -n 1"), "y\n");
}

TEST(signals_are_passed_on_and_the_bus_outlasts_them, .no_bus = true)
{
	struct process *process = session_underway(
		session("trap 'dgramctl print bye; exit 7' TERM;" LIST_PROCESSES "wait"));

	assert_int_equal(process_stop(process)->code, 7);
	assert_string_equal(process_out(process), "bye\n");
}

TEST(a_signal_that_ends_the_command_ends_the_session_too, .no_bus = true)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGTERM };

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		signal(signals[i], SIG_DFL); /* whoever runs the tests may ignore it */

		struct process *process = session_underway(session(LIST_PROCESSES "wait"));

		assert_ok(kill(process->pid, signals[i]));
		assert_int_equal(death_signal(process), signals[i]);
		assert_true(nothing_is_left());
		assert_ok(unlink("pids"));
	}
}

TEST(a_signal_for_the_command_alone_gives_an_exit_code, .no_bus = true)
{
	struct process *process = session("kill $$");

	assert_int_equal(death_signal(process), 0);
	assert_int_equal(process->code, 128 + SIGTERM);
}

TEST(nothing_is_left_after_the_command, .no_bus = true)
{
	process_succeed(session(LIST_PROCESSES "touch $DGRAM_SOCKET.litter"));
	assert_true(nothing_is_left());
}

TEST(a_directory_that_has_taken_the_sessions_name_is_left_alone, .no_bus = true)
{
	process_succeed(session("home=${DGRAM_SOCKET%/*}; mv $home moved; mkdir $home;"
	                        "touch $home/other; ln -s $home new"));
	assert_true(file_exists("new/other"));
}

TEST(a_process_that_ignores_sigterm_is_killed, .no_bus = true)
{
	process_succeed(session("trap '' TERM;" LIST_PROCESSES));
	assert_true(nothing_is_left());
}

TEST(nothing_is_left_after_the_whole_job_is_killed, .no_bus = true)
{
	const char *script = LIST_PROCESSES "wait";
	struct process *process =
		session_underway(START("setsid", "dgramctl", "session", "--", "sh", "-c", script));

	assert_ok(kill(-process->pid, SIGKILL));
	process_finish(process);
	WAIT_UNTIL(nothing_is_left());
}

TEST(nothing_is_left_after_the_supervisor_is_killed, .no_bus = true)
{
	struct process *process = session(LIST_PROCESSES "kill -KILL $PPID; wait");

	assert_int_equal(process_finish(process)->code, 128 + SIGKILL);
	assert_true(nothing_is_left());
}

TEST(a_temporary_directory_too_long_for_a_socket_is_passed_over, .no_bus = true)
{
	shell("TMPDIR=$PWD/%0100d dgramctl session -- dgramctl ports", 0);
}

TEST(installed_daemons_are_found_beside_dgramctl, .no_bus = true)
{
	const char *libraries = BUILD_DIRECTORY "/libdgram:" BUILD_DIRECTORY "/libdgram-cap";

	assert_ok(setenv("LD_LIBRARY_PATH", libraries, true));
	shell("mkdir bin; for name in dgramctl dgramd; do cp \"$(command -v $name)\" bin; done");
	shell("bin/dgramctl session --bare true");
	assert_fails(START("bin/dgramctl", "session", "true"), 1, "cannot find dgram-console");
}

static int keyboard;
static int terminal;

static void shell_session_on_terminal(void)
{
	assert_ok(login_tty(terminal));
	assert_ok(setenv("SHELL", "/bin/sh", true));
	signal(SIGINT, SIG_DFL);
	assert_ok(execlp("dgramctl", "dgramctl", "session", NULL));
}

static void type_and_await(const char *keys, const char *expected)
{
	char screen[4096] = "";
	size_t size = 0;

	assert_ok(write(keyboard, keys, strlen(keys)));
	while (!strstr(screen, expected)) {
		assert_true(size < sizeof(screen) - 1);
		assert_int_equal(read(keyboard, &screen[size++], 1), 1);
	}
}

TEST(a_shell_gets_the_terminal_and_control_c_spares_the_bus, .no_bus = true)
{
	assert_ok(openpty(&keyboard, &terminal, NULL, NULL, NULL));
	assert_ok(fcntl(keyboard, F_SETFD, FD_CLOEXEC));

	struct process *process = LAUNCH(.function = shell_session_on_terminal);

	fd_close(&terminal);
	type_and_await("dgramctl send 7 $((6 * 7))th; dgramctl receive 7\n", "42th");
	type_and_await("\003", "^C");
	type_and_await("dgramctl print $((7 * 7))th\n", "49th");
	type_and_await("exit 3\n", "exit 3");
	assert_int_equal(process_finish(process)->code, 3);
	fd_close(&keyboard);
}
