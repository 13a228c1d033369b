/* dgramctl monitor. */
#include <ctype.h>
#include <dgram/locks.h>
#include <dgram/names.h>
#include <signal.h>

#include "tests/rig/transfers.h"
#include "tests/system/dgramctl/dgramctl.h"
#include "tests/system/dgramctl/json.h"
#include "util/utf8.h"

#define MONITOR(...) monitor_ready(START("dgramctl", "monitor", __VA_ARGS__))
#define FLOOD 20000

static struct process *monitor_ready(struct process *monitor)
{
	WAIT_UNTIL(strstr(process_err(monitor), "watching"));
	return monitor;
}

/* Its lines without what differs between runs, which must be there all the same. */
static const char *text_of(struct process *monitor)
{
	file_write("lines", process_out(monitor));
	return shell(
		"sed -E 's/^[0-9]{2}:[0-9]{2}:[0-9]{2}[.][0-9]{6} //; s/ uid=%u pid=%d//' lines",
		geteuid(), getpid());
}

static json_t *events_of(struct process *monitor)
{
	json_t *events = json_array();

	for (const char *line = process_out(monitor), *end; (end = strchr(line, '\n'));
	     line = end + 1)
		assert_ok(json_array_append_new(events,
		                                json_loadb(line, (size_t)(end - line), 0, NULL)));
	return events;
}

static void send_bytes(dgram_conn *conn, uint64_t to, uint64_t from, const char *data, size_t size)
{
	assert_ok(dgram_conn_send(conn, dgram_local(to), from, data, size, 0, PATIENCE_MS));
}

TEST(only_traffic_to_and_from_the_given_ports_is_shown)
{
	struct process *monitor = MONITOR("7", "8", "--count", "3");
	dgram_conn *conn = bus_connect();

	send_text(conn, 9, 0, "elsewhere");
	send_text(conn, 7, 8, "once, for both ports");
	send_text(conn, 9, 8, "from one");

	struct dgram_message request = expect_text(conn, 7, "once, for both ports");

	reply_text(conn, &request, "back");
	send_text(conn, 7, 0, "past the count");
	assert_string_equal(text_of(process_succeed(monitor)),
	                    "datagram     8 > 7     \"once, for both ports\"\n"
	                    "datagram     8 > 9     \"from one\"\n"
	                    "reply        7 > 8     \"back\"\n");
}

TEST(answers_bear_the_numbers_of_their_calls)
{
	dgram_conn *server = bus_connect_bound(7);
	struct dgram_message requests[3];

	start_call(bus_connect(), 7, "", 0);
	requests[0] = expect_text(server, 7, "");

	struct process *monitor = MONITOR("--count", "5");

	for (int i = 1; i < 3; i++) {
		start_call(bus_connect(), 7, "", 0);
		requests[i] = expect_text(server, 7, "");
	}
	reply_text(server, &requests[2], "second");
	reply_text(server, &requests[0], "unseen");
	reply_text(server, &requests[1], "first");

	const char *text = text_of(process_succeed(monitor));

	assert_contains(text, text_format("call     %d > 7     #1 ", (int)requests[1].from.port));
	assert_contains(text, text_format("call     %d > 7     #2 ", (int)requests[2].from.port));
	assert_contains(text, " #2 \"second\"\nanswer       7 > ");
	assert_contains(text, " #? \"unseen\"\n");
	assert_contains(text, " #1 \"first\"\n");
}

TEST(json_names_the_sender_and_hex_has_every_byte)
{
	struct process *monitor = MONITOR("--json", "--hex", "--count", "1");
	dgram_conn *conn = bus_connect();

	send_text(conn, 7, 8, "A");

	json_auto_t *events = events_of(process_succeed(monitor));
	const json_t *event = json_array_get(events, 0);

	assert_string_equal(string_at(event, "event"), "datagram");
	assert_int_equal(strlen(string_at(event, "time")), strlen("2000-01-01T00:00:00.000000Z"));
	assert_int_equal(number_at(event, "to"), 7);
	assert_int_equal(number_at(event, "from"), 8);
	assert_int_equal(number_at(event, "pid"), getpid());
	assert_int_equal(number_at(event, "connection"), stamp_of(conn).connection);
	assert_string_equal(string_at(event, "data"), text_format("41%0198d", 0));
}

TEST(console_text_is_escaped_and_a_bad_length_is_malformed)
{
	struct process *monitor = MONITOR("--count", "2");
	dgram_conn *conn = bus_connect();

	send_bytes(conn, 100, 0, "09\" \0\n\x1b[\xff\xc3\xa9 and more", 20);
	send_text(conn, 100, 0, "99 bottles");
	assert_string_equal(text_of(process_succeed(monitor)),
	                    "datagram     0 > 100   console: print text='\" "
	                    "\\x00\\x0a\\x1b[\\xff\xc3\xa9'\n"
	                    "datagram     0 > 100   console: malformed \"99 bottles\"\n");
}

TEST(names_and_the_name_task_are_decoded)
{
	static const char lookup[] = { [6] = 5, [22] = 3, 'k', 'e', 'y' };
	dgram_conn *conn = bus_connect();

	START("dgram-names");
	START("dgram-name-task");
	await_holder(DGRAM_NAMES_PORT);

	struct process *monitor = MONITOR("--socket", bus_socket());
	struct dgram_message answer;

	assert_ok(dgram_conn_name_add(conn, "key", -42, 0, PATIENCE_MS));
	assert_ok(dgram_conn_call(conn, dgram_local(DGRAM_NAME_TASK_PORT), lookup, sizeof(lookup),
	                          &answer, 0, PATIENCE_MS));
	WAIT_UNTIL(strstr(process_out(monitor), "name-task: answer code=0 rest=\"\""));

	const char *text = process_out(monitor);

	assert_contains(text, " names: add name=\"key\" value=-42 ");
	assert_contains(text, " names: add status=\"done\" name=\"key\"");
	assert_contains(text, " name-task: LOOKUP name=\"key\" tag=5\n");
	assert_contains(text, " names: lookup status=\"done\" name=\"key\" rest=\"\" value=-42 ");
}

TEST(locks_are_decoded)
{
	struct process *monitor = MONITOR("2000");
	dgram_conn *conn = bus_connect();
	struct dgram_lock lock, other;

	START("dgram-locks");
	assert_ok(dgram_conn_lock(conn, "door", &lock, 0, PATIENCE_MS));
	assert_int_equal(dgram_conn_lock(bus_connect(), "door", &other, 0, 0), -1);
	DGRAMCTL("locks");
	assert_ok(dgram_conn_unlock(conn, &lock, 0, PATIENCE_MS));
	WAIT_UNTIL(strstr(process_out(monitor), " locks: release name=\"door\""));

	const char *text = process_out(monitor);

	assert_contains(text, " locks: take name=\"door\" shared=0 try=0 ");
	assert_contains(text, text_format(" locks: take status=\"done\" name=\"door\" token=%ju ",
	                                  (uintmax_t)lock.token));
	assert_contains(text, " locks: take status=\"busy\" reason=\"");
	assert_contains(text, " locks: list status=\"done\" name=\"door\" shared=0 held=1 ");
}

/* Mostly zeros and small numbers at the start, so that many get past a format's first checks. */
static void data_randomize(char data[DGRAM_LEN])
{
	for (size_t i = 0; i < DGRAM_LEN; i++)
		data[i] = (char)(i < 38 && random_below(8) > 0 ? 0 : random_below(256));
	if (random_below(2))
		data[0] = (char)(random_below(10) | random_below(2) << 7);
	else
		memcpy(data, "98", (size_t)random_below(3));
	data[22] = (char)random_below(40);
}

TEST(any_bytes_make_one_clean_line_and_valid_json)
{
	static const uint64_t ports[] = { 7, 15, 100, 200, 2000 };
	struct process *text = MONITOR("--count", "2000");
	struct process *json = MONITOR("--count", "2000", "--json");
	dgram_conn *conn = bus_connect();
	char data[DGRAM_LEN];

	for (size_t i = 0; i < 2000; i++) {
		uint64_t port = ports[i % ARRAY_SIZE(ports)];

		data_randomize(data);
		send_bytes(conn, i % 2 ? port : 8, i % 2 ? 0 : port, data, sizeof(data));
	}

	json_auto_t *events = events_of(process_succeed(json));
	const char *lines = process_out(process_succeed(text));

	assert_int_equal(json_array_size(events), 2000);
	assert_int_equal(text_count(lines, "\n"), 2000);
	assert_true(utf8_is_valid(lines, strlen(lines)));
	for (const char *byte = lines; *byte; byte++)
		assert_true(*byte == '\n' || !iscntrl((unsigned char)*byte));
	for (const char *const *name = ARGV("console", "names", "name-task", "locks"); *name;
	     name++)
		assert_in_range(text_count(lines, text_format(" %s: malformed ", *name)), 1,
		                text_count(lines, text_format(" %s: ", *name)) - 1);
}

TEST(a_monitor_that_stands_still_holds_nobody_up_and_says_what_it_missed)
{
	struct process *monitor = MONITOR("--json");
	struct process *text = MONITOR("7");
	dgram_conn *conn = bus_connect();
	json_int_t next = 0;

	process_freeze(monitor);
	process_freeze(text);
	for (unsigned i = 0; i < FLOOD; i++) {
		send_text(conn, 7, 0, text_format("%u", i));
		expect_kind(conn, 7, DGRAM_DATAGRAM);
	}
	process_thaw(monitor);
	process_thaw(text);
	WAIT_UNTIL(strstr(process_out(text), " here, because the monitor fell behind\n"));
	WAIT_UNTIL(strstr(process_out(monitor), "missed"));
	send_text(conn, 7, 0, STRINGIFY(FLOOD));
	WAIT_UNTIL(strstr(process_out(monitor), "\"" STRINGIFY(FLOOD) "\"}\n"));

	json_auto_t *events = events_of(monitor);

	for (size_t i = 0; i < json_array_size(events); i++) {
		const json_t *event = json_array_get(events, i);

		if (strcmp(string_at(event, "event"), "missed") == 0)
			next += number_at(event, "count");
		else
			assert_int_equal(strtol(string_at(event, "data"), NULL, 10), next++);
	}
	assert_int_equal(next, FLOOD + 1);
}

TEST(a_restart_is_shown_and_the_monitor_goes_on)
{
	struct process *monitor = MONITOR("7", "--count", "1");
	struct process *json = MONITOR("--json");

	bus_restart();
	WAIT_UNTIL(strstr(process_out(json), "\"event\":\"restart\"}\n"));
	WAIT_UNTIL(strstr(process_out(monitor), "restart  of the broker"));
	send_text(bus_connect(), 7, 0, "after");
	assert_contains(process_out(process_succeed(monitor)), "\"after\"\n");
}

TEST(only_root_and_the_brokers_user_may_watch, .no_bus = true, .needs_root = true)
{
	BUS_START(.uid = ALICE);
	monitor_ready(LAUNCH(.argv = ARGV("dgramctl", "monitor"), .uid = ALICE));
	MONITOR("7");
	assert_fails(LAUNCH(.argv = ARGV("dgramctl", "monitor", "7"), .uid = BOB), 1,
	             "only root and the broker's user may watch");
	process_succeed(LAUNCH(.argv = ARGV("dgramctl", "top", "--count=1", "--interval=0.01"),
	                       .uid = BOB));
}

TEST(a_closed_pipe_or_an_interrupt_ends_it_quietly)
{
	const char *ready = text_format("dgramctl: watching %s\n", bus_socket());

	assert_string_equal(shell("{ dgramctl monitor | true; } 2>&1"), ready);
	assert_string_equal(shell("trap '' PIPE; { dgramctl monitor | true; } 2>&1"), ready);
	signal(SIGINT, SIG_DFL); /* whoever runs the tests may ignore it */

	struct process *monitor = MONITOR("7");

	assert_ok(kill(monitor->pid, SIGINT));
	assert_int_equal(process_finish(monitor)->code, 128 + SIGINT);
	assert_string_equal(process_err(monitor), ready);
}

TEST(the_monitor_reports_mistakes_and_failed_writes)
{
	struct process *full = monitor_ready(START("sh", "-c", "exec dgramctl monitor >/dev/full"));

	DGRAMCTL("send", "7", "x");
	assert_fails(full, 1, "cannot write to standard output");
	bus_stop();
	assert_fails(START("dgramctl", "monitor", "7", "0"), 2, "from 1 to 65535");
	assert_fails(START("dgramctl", "monitor"), 5, "no broker");
}

TEST(descriptors_are_noted)
{
	struct process *text = START("dgramctl", "monitor", "--count", "2");
	struct process *json = START("dgramctl", "monitor", "--count", "1", "--json");
	dgram_conn *conn = bus_connect();

	WAIT_UNTIL(strstr(process_err(text), "watching") && strstr(process_err(json), "watching"));
	assert_ok(dgram_conn_bind(conn, 7, DGRAM_ACCEPT_FDS));
	assert_ok(dgram_conn_send_fds(conn, dgram_local(7), 0, "with", 4, &(int){ STDIN_FILENO }, 1,
	                              0, PATIENCE_MS));
	send_text(conn, 7, 0, "without");
	assert_contains(process_out(process_succeed(text)), " +fds \"with\"\n");
	assert_int_equal(text_count(process_out(text), "+fds"), 1);
	assert_contains(process_out(process_succeed(json)), "\"descriptors\":true");
}

TEST(json_is_readable_and_no_text_can_close_its_quotes)
{
	struct process *monitor = MONITOR("--count", "3");
	dgram_conn *conn = bus_connect();

	send_text(conn, 7, 0, "{\"path\": \"C:\\\\\"}");
	send_text(conn, 7, 0, "it's");
	send_text(conn, 7, 0, "\" ' size=1");
	assert_string_equal(text_of(process_succeed(monitor)),
	                    "datagram     0 > 7     '{\"path\": \"C:\\\\\"}'\n"
	                    "datagram     0 > 7     \"it's\"\n"
	                    "datagram     0 > 7     '\" \\x27 size=1'\n");
}

TEST(a_message_shows_its_names_its_size_and_whether_it_is_cut)
{
	struct process *monitor = MONITOR("--count", "5");
	dgram_conn *conn = bus_connect();
	uint64_t inbox = dgram_port("inbox");

	send_bytes(conn, inbox, dgram_port("日本"), "", 0);
	send_bytes(conn, dgram_port("é"), 0, "a\0", 2);
	send_bytes(conn, inbox, 0, text_format("%0100d", 0), 100);
	send_bytes(conn, inbox, 0, text_format("%0101d", 0), 101);
	send_bytes(conn, inbox, 0, text_format("%087dé%0911d", 0, 0), 1000);
	assert_string_equal(text_of(process_succeed(monitor)),
	                    text_format("datagram  日本 > inbox size=0 \"\"\n"
	                                "datagram     0 > é     size=2 \"a\\x00\"\n"
	                                "datagram     0 > inbox size=100 \"%0100d\"\n"
	                                "datagram     0 > inbox size=101 \"%088d\"...\n"
	                                "datagram     0 > inbox size=1000 \"%087d\"...\n",
	                                0, 0, 0));
}

TEST(an_error_answer_shows_its_code)
{
	struct process *text = MONITOR("--count", "2"), *json = MONITOR("--count", "2", "--json");
	uint64_t port = dgram_port("a\"b");
	dgram_conn *server = bus_connect_bound(port);
	uint32_t call;

	assert_ok(
		dgram_conn_call_start(bus_connect(), dgram_local(port), blank(500), 500, &call, 0));

	struct dgram_message request = expect_kind(server, port, DGRAM_DATAGRAM);

	assert_ok(dgram_conn_reply_error(server, &request, -3, "no", 0));
	dgram_message_free(&request);
	assert_contains(text_of(process_succeed(text)), " #1 error=-3 size=2 \"no\"\n");

	json_auto_t *events = events_of(process_succeed(json));
	const json_t *asked = json_array_get(events, 0), *answered = json_array_get(events, 1);

	assert_string_equal(string_at(asked, "to_name"), "a\"b");
	assert_string_equal(string_at(asked, "to"), text_format("%ju", (uintmax_t)port));
	assert_int_equal(number_at(asked, "size"), 500);
	assert_true(json_is_true(json_object_get(asked, "cut")));
	assert_string_equal(string_at(answered, "from_name"), "a\"b");
	assert_int_equal(number_at(answered, "code"), -3);
	assert_true(json_is_false(json_object_get(answered, "cut")));
}

TEST(names_aliases_and_patterns_choose_the_traffic, .config = "[port 7]\nname = seven\n")
{
	struct process *by_name = MONITOR("seven", "app/b", "--count", "2");
	struct process *by_pattern = MONITOR("app/+", "8", "--count", "3");
	dgram_conn *conn = bus_connect();

	send_bytes(conn, dgram_port("other"), 0, "", 0);
	send_bytes(conn, dgram_port("app/a"), 0, "", 0);
	send_bytes(conn, 7, 0, "", 0);
	send_bytes(conn, 8, 0, "", 0);
	send_bytes(conn, dgram_port("app/b"), 0, "", 0);
	assert_string_equal(text_of(process_succeed(by_name)),
	                    "datagram     0 > 7     \"\"\n"
	                    "datagram     0 > app/b size=0 \"\"\n");
	assert_string_equal(text_of(process_succeed(by_pattern)),
	                    "datagram     0 > app/a size=0 \"\"\n"
	                    "datagram     0 > 8     \"\"\n"
	                    "datagram     0 > app/b size=0 \"\"\n");
}

TEST(a_transfer_shows_its_ports_and_the_bytes_that_move)
{
	struct process *text = MONITOR("--count", "2"),
		       *json = MONITOR("100", "--count", "1", "--json");
	dgram_conn *conn = bus_connect();
	uint64_t sink = dgram_port("sink");

	complete(start_send(conn, MEETING(7, { sink }), blank(999), 999),
	         start_receive(conn, MEETING(sink, { 7 }), blank(250), 250));

	dgram_transfer *any = start_receive_any(conn, 100, NULL, 0);

	complete_well(start_send(conn, MEETING(7, { 100 }), "", 0), any);
	assert_string_equal(text_of(process_succeed(text)), "transfer     7 > sink  size=250\n"
	                                                    "transfer     7 > 100   size=0\n");

	json_auto_t *events = events_of(process_succeed(json));

	assert_string_equal(string_at(json_array_get(events, 0), "event"), "transfer");
	assert_true(json_is_null(json_object_get(json_array_get(events, 0), "service")));
}
