/* dgramctl top, in a pipe and on a terminal. */
#include <fcntl.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <termios.h>

#include "tests/rig/transfers.h"
#include "tests/system/dgramctl/dgramctl.h"
#include "tests/system/dgramctl/json.h"

#define SCREEN_TAKEN "\033[?1049h"
#define SCREEN_GIVEN_BACK "\033[?25h\033[?1049l"

static void await_frames(struct process *top, size_t count)
{
	size_t enough = text_count(process_out(top), "\n") + count;

	WAIT_UNTIL(text_count(process_out(top), "\n") >= enough);
}

static struct process *start_json(void)
{
	struct process *top = START("dgramctl", "top", "--json", "--interval", "0.01");

	await_frames(top, 1);
	return top;
}

/* Adds up a rate over all frames so far, for a port or, with 0, for the bus. */
static unsigned integrate(struct process *top, json_int_t port, const char *key)
{
	double sum = 0;

	await_frames(top, 2);
	for (const char *line = process_out(top), *end; (end = strchr(line, '\n'));
	     line = end + 1) {
		json_auto_t *frame = json_loadb(line, (size_t)(end - line), 0, NULL);
		const json_t *ports = json_object_get(frame, "ports");
		const json_t *found = port == 0 ? frame : NULL;

		assert_non_null(ports);
		for (size_t i = 0; i < json_array_size(ports); i++)
			if (number_at(json_array_get(ports, i), "port") == port)
				found = json_array_get(ports, i);
		sum += json_real_value(json_object_get(found, key)) *
		       json_real_value(json_object_get(frame, "seconds"));
	}
	return (unsigned)(sum * 1000 + 500) / 1000;
}

TEST(rates_add_up_to_the_traffic_since_top_began)
{
	dgram_conn *conn = bus_connect();

	send_numbers(conn, 7, 0, 500);
	bus_settle();

	struct process *top = start_json();

	send_numbers(conn, 7, 500, 100);
	expect_numbers(conn, 7, 0, 30);
	assert_int_equal(dgram_conn_purge(conn, 7, 0), 570);
	assert_errno(try_send(conn, 8, 0, DGRAM_NEED_HOLDER, PATIENCE_MS), ECONNREFUSED);
	assert_int_equal(integrate(top, 7, "accepted_rate"), 100);
	assert_int_equal(integrate(top, 7, "received_rate"), 30);
	assert_int_equal(integrate(top, 7, "lost_rate"), 570);
	assert_int_equal(integrate(top, 0, "lost_rate"), 570);
	assert_int_equal(integrate(top, 0, "refused_rate"), 1);
}

TEST(a_port_that_comes_into_use_again_counts_from_zero)
{
	struct process *top = start_json();

	shell("seq 50 | dgramctl send 7");
	assert_int_equal(integrate(top, 7, "accepted_rate"), 50);
	process_freeze(top);
	DGRAMCTL("purge", "7");
	WAIT_UNTIL(bus_port(7).accepted == 0);
	shell("seq 3 | dgramctl send 7");
	process_thaw(top);
	assert_int_equal(integrate(top, 7, "accepted_rate"), 53);
}

TEST(no_rate_spans_a_restart, .no_bus = true)
{
	BUS_START(.flags = ARGV("--state-dir", "state"));
	shell("seq 40 | dgramctl send 7");

	struct process *top = start_json();

	bus_restart();
	WAIT_UNTIL(strstr(process_out(top), "\"restarted\":true,\"seconds\":null"));
	shell("seq 2 | dgramctl send 7");
	assert_int_equal(integrate(top, 7, "accepted_rate"), 2);
	assert_int_equal(integrate(top, 0, "accepted_rate"), 2);
	assert_int_equal(text_count(process_out(top), "\"restarted\":true"), 1);
}

TEST(plain_frames_put_blocked_senders_first, .config = "[port 9]\ndepth = 2\n")
{
	dgram_conn *conn = bus_connect();

	send_numbers(conn, 7, 0, 10);
	start_call(conn, 8, "its reply port is not shown", 0);
	fill_port(conn, 9);

	const char *frames = DGRAMCTL("top", "--count", "2", "--interval", "0.01");

	assert_int_equal(text_count(frames, "  calls 1  queued 13  lost 0  refused 0\n"), 2);
	assert_string_equal(
		strstr(strstr(frames, "\n\nup "), "per second"),
		"per second:  in 0.0  out 0.0  lost 0.0  refused 0.0\n\n"
		"PORT  STATE  IN/S  OUT/S  LOST/S  QUEUED  DEPTH  BLOCKED  USER  PID  COMMAND\n"
		"   9  free    0.0    0.0     0.0       2      2        1  -     -    -\n"
		"   7  free    0.0    0.0     0.0      10   4096        0  -     -    -\n"
		"   8  free    0.0    0.0     0.0       1   4096        0  -     -    -\n");
}

TEST(transfers_have_rates)
{
	dgram_conn *conn = bus_connect();
	struct process *top = start_json();

	for (int i = 0; i < 3; i++)
		complete_well(start_send(conn, MEETING(7, { 8 }), blank(250), 250),
		              start_receive(conn, MEETING(8, { 7 }), blank(250), 250));
	bus_settle();
	assert_int_equal(integrate(top, 8, "transferred_rate"), 750);
	assert_int_equal(integrate(top, 7, "transfers_rate"), 3);
	assert_int_equal(integrate(top, 0, "transfers_rate"), 3);

	const char *frame = DGRAMCTL("top", "--count=1", "--interval=0.01");

	assert_contains(frame, "  refused 0  transfers 3\n");
	assert_contains(frame, "  LOST/S  MOVED/S  QUEUED  ");
}

TEST(top_shows_the_given_ports_by_name)
{
	dgram_conn *conn = bus_connect();

	for (const char *const *name = ARGV("app/b", "other", "app/a"); *name; name++)
		assert_ok(dgram_conn_send(conn, dgram_named(*name), 0, blank(300), 300, 0,
		                          PATIENCE_MS));
	bus_settle();
	assert_string_equal(
		strstr(DGRAMCTL("top", "app/#", "--count=1", "--interval=0.01"), "PORT"),
		"PORT   STATE  IN/S  OUT/S  LOST/S  QUEUED  BYTES  DEPTH  BLOCKED  USER  PID  "
		"COMMAND\n"
		"app/a  free    0.0    0.0     0.0       1    300   4096        0  -     -    -\n"
		"app/b  free    0.0    0.0     0.0       1    300   4096        0  -     -    -\n");
}

TEST(top_reports_mistakes_and_failed_writes)
{
	assert_fails(START("dgramctl", "top", "--interval", "0"), 2, "at least 0.01");
	assert_fails(START("sh", "-c", "dgramctl top --interval 0.01 >/dev/full"), 1,
	             "cannot write to standard output: No space");
}

struct screen {
	int master, slave;
	struct process *top;
	char shown[1 << 16];
	size_t size;
};

static void screen_close(struct screen *screen)
{
	process_stop(screen->top);
	close(screen->master);
	close(screen->slave);
}

/* Waits for some output, and returns all that came since the last wait. */
static const char *screen_await(struct screen *screen, const char *text)
{
	screen->size = 0;
	do {
		assert_true(readable(screen->master, PATIENCE_MS));

		ssize_t size = read(screen->master, screen->shown + screen->size,
		                    sizeof(screen->shown) - screen->size - 1);

		assert_true(size > 0);
		screen->size += (size_t)size;
		screen->shown[screen->size] = '\0';
	} while (!strstr(screen->shown, text));
	return screen->shown;
}

static const char *top_command;
static bool orphaned;

/* SIGTSTP stops a job only if its parent is in another process group of the same session. */
static void run_as_job(void)
{
	assert_ok(orphaned ? setsid() : setpgid(0, 0));
	assert_ok(execlp("sh", "sh", "-c", top_command, NULL));
}

static void screen_open(struct screen *screen, const char *interval)
{
	screen->master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
	assert_ok(unlockpt(screen->master));

	const char *path = ptsname(screen->master);

	screen->slave = open(path, O_RDWR | O_NOCTTY | O_CLOEXEC);
	top_command = text_format("TERM=xterm exec dgramctl top --interval %s <%s >%s", interval,
	                          path, path);
	screen->top = LAUNCH(.function = run_as_job);
	assert_contains(screen_await(screen, "\033[24;1H"), SCREEN_TAKEN);
}

static bool screen_echoes(const struct screen *screen)
{
	struct termios modes;

	assert_ok(tcgetattr(screen->slave, &modes));
	return modes.c_lflag & ECHO;
}

#define SCREEN(name) CLEANUP(screen_close) struct screen name

TEST(q_gives_the_terminal_back)
{
	SCREEN(screen);

	screen_open(&screen, "100");
	assert_false(screen_echoes(&screen));
	assert_int_equal(write(screen.master, "xq", 2), 2);
	screen_await(&screen, SCREEN_GIVEN_BACK);
	process_succeed(screen.top);
	assert_true(screen_echoes(&screen));
}

TEST(a_signal_gives_the_terminal_back)
{
	static const int signals[] = { SIGHUP, SIGINT, SIGTERM };

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		signal(signals[i], SIG_DFL); /* whoever runs the tests may ignore it */

		SCREEN(screen);

		screen_open(&screen, "100");
		assert_ok(kill(screen.top->pid, signals[i]));
		screen_await(&screen, SCREEN_GIVEN_BACK);
		assert_int_equal(process_finish(screen.top)->code, 128 + signals[i]);
		assert_true(screen_echoes(&screen));
	}
}

TEST(a_suspended_top_lends_the_terminal_back)
{
	SCREEN(screen);

	screen_open(&screen, "100");
	assert_ok(kill(screen.top->pid, SIGTSTP));
	screen_await(&screen, SCREEN_GIVEN_BACK);
	WAIT_UNTIL(strstr(file_read(text_format("/proc/%d/stat", screen.top->pid)), ") T "));
	assert_true(screen_echoes(&screen));
	assert_ok(kill(screen.top->pid, SIGCONT));
	assert_contains(screen_await(&screen, "COMMAND"), SCREEN_TAKEN);
	assert_false(screen_echoes(&screen));
}

TEST(a_top_that_cannot_be_suspended_takes_the_terminal_again)
{
	SCREEN(screen);

	orphaned = true;
	screen_open(&screen, "100");
	assert_ok(kill(screen.top->pid, SIGTSTP));
	screen_await(&screen, SCREEN_GIVEN_BACK SCREEN_TAKEN);
	assert_false(screen_echoes(&screen));
}

TEST(the_frame_follows_the_size_of_the_terminal)
{
	SCREEN(screen);

	shell("for port in 1 2 3 4 5; do dgramctl send $port x; done");
	screen_open(&screen, "100");
	assert_ok(ioctl(screen.master, TIOCSWINSZ, &(struct winsize){ .ws_row = 7, .ws_col = 16 }));
	assert_ok(kill(screen.top->pid, SIGWINCH));
	assert_string_equal(strstr(screen_await(&screen, "more ports"), "\033[4;1H"),
	                    "\033[4;1H\033[KPORT  STATE  IN/"
	                    "\033[5;1H\033[K   1  free   -  "
	                    "\033[6;1H\033[K   2  free   -  "
	                    "\033[7;1H\033[Kand 3 more ports");
}

TEST(the_screen_waits_for_a_broker_that_has_gone)
{
	SCREEN(screen);

	screen_open(&screen, "0.05");
	process_freeze(screen.top);
	bus_stop();
	process_thaw(screen.top);
	screen_await(&screen, "The broker has gone");
	bus_restart();
	screen_await(&screen, "the broker was restarted");
}
