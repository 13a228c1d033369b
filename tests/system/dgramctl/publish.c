/* dgramctl publish. */
#include <fcntl.h>
#include <sys/stat.h>

#include "tests/system/dgramctl/topics.h"

#define PUBLISH(...) START("dgramctl", "publish", __VA_ARGS__)

static const char *value_of(const char *topic)
{
	return process_out(RUN("dgramctl", "subscribe", topic, "--timeout", "0"));
}

TEST(text_each_line_or_all_of_the_input_is_an_event)
{
	dgram_conn *conn = subscribed(bus_connect(), "a");

	shell("dgramctl publish a text; printf 'one\\r\\n\\nlast' | dgramctl publish a;"
	      "printf 'x\\ny\\n' | dgramctl publish a --whole; dgramctl publish a --hex 4142");
	for (const char *const *text = ARGV("text", "one", "", "last", "x\ny\n", "AB"); *text;
	     text++)
		expect_event(conn, DGRAM_EVENT, "a", *text);
	assert_int_equal(bus_counter("published"), 6);
	assert_int_equal(bus_counter("retained"), 0);
}

TEST(a_line_over_the_limit_stops_it, .config = "[bus]\nmessage-size = 2000\n")
{
	assert_fails(LAUNCH(.argv = ARGV("dgramctl", "publish", "a"),
	                    .input = text_format("ok\n%02001d\nlater\n", 0)),
	             1, "line 2 is 2001 bytes, and a message holds at most 2000");
	assert_int_equal(bus_counter("published"), 1);
}

TEST(a_retained_value_stays_until_it_is_cleared)
{
	shell("seq 300 | dgramctl publish a --retain");
	assert_string_equal(value_of("a"), "300\n");
	DGRAMCTL("publish", "a", "--clear");
	assert_int_equal(bus_counter("retained"), 0);
	DGRAMCTL("publish", "a", "--clear");
}

TEST(a_tied_value_lasts_until_its_publisher_is_stopped)
{
	dgram_conn *conn = subscribed(bus_connect(), "here");
	struct process *publisher = PUBLISH("here", "yes", "--tied");

	expect_event(conn, DGRAM_EVENT, "here", "yes");
	assert_string_equal(value_of("here"), "yes\n");
	assert_int_equal(process_stop(publisher)->code, 128 + SIGTERM);
	expect_event(conn, DGRAM_CLEARED, "here", "");
}

TEST(tied_lines_last_until_the_input_ends_and_outlive_a_broker)
{
	assert_ok(mkfifo("lines", 0600));

	AUTO_CLOSE int lines = open("lines", O_RDWR | O_CLOEXEC);
	struct process *publisher = START("sh", "-c", "exec dgramctl publish here --tied <lines");

	assert_ok(write(lines, "starting\nready\n", strlen("starting\nready\n")));
	WAIT_UNTIL(bus_counter("published") == 2);
	bus_restart();
	WAIT_UNTIL(bus_counter("retained") == 1);
	assert_string_equal(value_of("here"), "ready\n");
	fd_close(&lines);
	process_succeed(publisher);
	WAIT_UNTIL(bus_counter("retained") == 0);
}

TEST(a_tied_value_is_given_again_only_to_a_broker_that_lacks_it, .no_bus = true)
{
	BUS_START(.flags = ARGV("--state-dir", "state"));

	struct process *publisher = PUBLISH("here", "yes", "--tied");

	WAIT_UNTIL(bus_counter("retained") == 1);
	bus_restart();
	WAIT_UNTIL(!strstr(DGRAMCTL("clients"), "away") && task_asleep(publisher->pid));
	assert_string_equal(value_of("here"), "yes\n");
	assert_int_equal(bus_counter("published"), 0);
	bus_kill();
	bus_restart();
	WAIT_UNTIL(bus_counter("retained") == 1);
	assert_string_equal(value_of("here"), "yes\n");
}

TEST(a_timeout_ends_the_wait_for_a_subscriber, .config = "[topic a]\nslow = wait\ndepth = 10\n")
{
	subscribed(bus_connect(), "a");
	assert_fails(START("sh", "-c", "seq 5000 | dgramctl publish a --timeout 0.05"), 3,
	             "timed out");
	assert_int_equal(bus_counter("lost.slow"), 0);
}

TEST(a_refusal_names_the_setting, .needs_root = true,
     .config = "[topic closed]\npublish =\nsubscribe =\n")
{
	DGRAMCTL("publish", "mine", "x", "--retain");
	assert_fails(LAUNCH(.argv = ARGV("dgramctl", "publish", "closed", "x"), .uid = BOB), 1,
	             "cannot publish to topic closed: permission denied; 'publish' in");
	assert_fails(LAUNCH(.argv = ARGV("dgramctl", "subscribe", "closed"), .uid = BOB), 1,
	             "cannot subscribe to closed: permission denied; 'subscribe' in");
	assert_fails(LAUNCH(.argv = ARGV("dgramctl", "publish", "mine", "--clear"), .uid = BOB), 1,
	             "cannot clear topic mine: its value is another user's");
	assert_fails(LAUNCH(.argv = ARGV("dgramctl", "publish", "mine", "y", "--tied"), .uid = BOB),
	             1, "'replace' in");
	assert_string_equal(value_of("mine"), "x\n");
}

TEST(a_mistake_is_refused_with_its_rule_and_needs_no_broker, .no_bus = true)
{
	static const char *const mistakes[][2] = {
		{ "publish a/+ x", "+ and # are for subscribing" },
		{ "publish 7 x", "starts with a letter" },
		{ "publish a//b x", "no empty part" },
		{ "publish a$(printf /a%.0s $(seq 32)) x", "at most 32 parts" },
		{ "publish a x --whole", "takes no TEXT" },
		{ "publish a x --clear", "--clear takes no TEXT" },
		{ "publish a --clear --tied", "--clear takes no TEXT" },
		{ "subscribe a '#/b'", "'#/b' cannot be a pattern: + and # are whole parts" },
		{ "subscribe a --topic --json", "--topic does not go with --json" },
		{ "subscribe a --into 7", "cannot be a port for --into" },
		{ "subscribe a --into b --count 1", "--into prints nothing" },
		{ "unsubscribe a", "--into is missing" },
		{ "unsubscribe a+ --into b", "cannot be a pattern" },
		{ "topics a+", "cannot be a pattern" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++)
		assert_fails(START("sh", "-c", text_format("dgramctl %s", mistakes[i][0])), 2,
		             mistakes[i][1]);
}
