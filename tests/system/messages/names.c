/* Ports by name: their spelling, their policy, their aliases, and all else that takes a port. */
#include <dgram/rendezvous.h>
#include <signal.h>

#include "tests/system/messages/messages.h"

#define PRINTER "[port 515]\nname = printer\n"

/* These two have the same number. */
#define TWIN "bqii75kzfe7x"
#define OTHER_TWIN "bakzhnwmtvdq"

TEST(a_name_follows_the_rules, .no_bus = true)
{
	const char *good[] = { "a",    "app/sensor-1/temp.v2",  "Überwachung", "温度/🌡", "a/1",
		               "a/..", text_format("a%095d", 0) };
	const char *bad[] = { "",
		              "1a",
		              "-a",
		              "/a",
		              "a/",
		              "a//b",
		              "a b",
		              "a\tb",
		              "a\n",
		              "a:b",
		              "a+",
		              "a/#",
		              "#",
		              "a\x7f",
		              "a\xff",
		              "a\xc2\x85",
		              "a\xc2\xa0",
		              "€",
		              "a\xe2\x80\x8b",
		              text_format("a%096d", 0),
		              NULL };

	for (size_t i = 0; i < ARRAY_SIZE(good); i++)
		assert_string_equal(dgram_port_name(dgram_port(good[i])), good[i]);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		assert_int_equal(dgram_port(bad[i]), DGRAM_BAD_NAME);
		assert_int_equal(errno, EILSEQ);
	}
	assert_int_not_equal(dgram_port("a"), dgram_port("A"));
	assert_null(dgram_port_name(7));
}

/* Stored queues and other sites depend on it. */
TEST(the_number_of_a_name_never_changes, .no_bus = true)
{
	assert_int_equal(dgram_port("settings"), UINT64_C(60740634319215174));
}

TEST(a_bad_name_is_refused_by_everything)
{
	dgram_conn *conn = bus_connect();
	uint64_t bad = dgram_port("no good");
	struct dgram_message message;
	struct dgram_port_info info;

	assert_errno(try_send(conn, bad, 0, 0, 0), EILSEQ);
	assert_errno(try_send(conn, 7, bad, 0, 0), EILSEQ);
	assert_errno(try_pattern(conn, "no good", 500, 0, 0), EILSEQ);
	assert_errno(dgram_conn_receive(conn, bad, &message, 0, 0), EILSEQ);
	assert_errno(dgram_conn_bind(conn, bad, 0), EILSEQ);
	assert_errno(dgram_conn_unbind(conn, bad), EILSEQ);
	assert_errno(dgram_conn_purge(conn, bad, 0), EILSEQ);
	assert_errno(dgram_conn_watch_port(conn, bad, 0), EILSEQ);
	assert_errno(dgram_conn_watch_traffic(conn, bad, 0), EILSEQ);
	assert_errno(dgram_conn_port_info(conn, bad, &info), EILSEQ);
	assert_contains(dgram_strerror(EILSEQ), "96 bytes");
}

static void hold_the_twin(void)
{
	assert_ok(dgram_conn_bind(dgram_default(), dgram_port(TWIN), 0));
	assert_int_equal(dgram_port(OTHER_TWIN), DGRAM_BAD_NAME);
	assert_int_equal(errno, EEXIST);
	child_pause();
}

TEST(two_names_with_one_number_are_never_confused)
{
	struct process *holder = child_run_to_pause(0, hold_the_twin);
	dgram_conn *conn = bus_connect();
	struct dgram_message answer;

	assert_errno(try_pattern(conn, OTHER_TWIN, 1, 0, PATIENCE_MS), EEXIST);
	assert_errno(dgram_conn_call(conn, dgram_named(OTHER_TWIN), "", 0, &answer, 0, PATIENCE_MS),
	             EEXIST);
	assert_errno(dgram_conn_bind(conn, dgram_port(OTHER_TWIN), 0), EEXIST);
	process_kill(holder);
	WAIT_UNTIL(dgram_conn_bind(conn, dgram_port(OTHER_TWIN), 0) == 0);
}

TEST(names_under_dgram_are_reserved, .needs_root = true, .config = "[port dgram/open]\nbind = *\n")
{
	dgram_conn *alice = bus_connect_as(ALICE, 0);

	assert_errno(dgram_conn_bind(alice, dgram_port("dgram/jobs"), 0), EACCES);
	assert_errno(try_send(alice, 7, dgram_port("dgram/jobs"), 0, PATIENCE_MS), EACCES);
	send_pattern(alice, "dgram/jobs", 1, 0);
	assert_ok(dgram_conn_bind(alice, dgram_port("dgram/open"), 0));
	assert_ok(dgram_conn_bind(alice, dgram_port("dgramophone"), 0));
	assert_ok(dgram_conn_bind(bus_connect(), dgram_port("dgram/jobs"), 0));
}

TEST(the_last_section_that_matches_a_name_decides, .needs_root = true,
     .config = "[port #]\ndepth = 5\n[port app/#] # and app\nsend = 60901\n[port +/public]\nsend = "
               "*\n[port app/public]\ndepth = 9\n")
{
	dgram_conn *alice = bus_connect_as(ALICE, 0), *bob = bus_connect_as(BOB, 0);

	send_pattern(alice, "app/a/b", 1, 0);
	assert_errno(try_pattern(bob, "app/a/b", 1, 0, PATIENCE_MS), EACCES);
	assert_errno(try_pattern(bob, "app", 500, 0, PATIENCE_MS), EACCES);
	assert_errno(try_pattern(bob, "app/public/a", 1, 0, PATIENCE_MS), EACCES);
	send_pattern(bob, "app/public", 1, 0);
	send_pattern(bob, "apple", 1, 0);
	assert_int_equal(bus_port(dgram_port("unused")).depth, 5);
	assert_int_equal(bus_port(dgram_port("app/public")).depth, 9);
	assert_int_equal(bus_port(7).depth, 4096);
}

TEST(a_message_expires_at_a_name_without_a_holder, .config = "[port brief]\nwait = 0.01\n")
{
	send_pattern(bus_connect(), "brief", 5000, 0);
	WAIT_UNTIL(bus_counter("lost.expired") == 1);
	assert_int_equal(bus_counter("queued_bytes"), 0);
}

TEST(a_name_can_be_watched_probed_and_given)
{
	dgram_conn *watcher = bus_connect(), *giver = bus_connect(), *heir = bus_connect();
	struct dgram_stamp stamp = stamp_of(heir);
	uint64_t port = dgram_port("service");

	assert_errno(try_send(watcher, port, 0, DGRAM_NEED_HOLDER, PATIENCE_MS), ECONNREFUSED);
	assert_ok(dgram_conn_watch_port(watcher, port, 0));
	assert_ok(dgram_conn_bind(giver, port, 0));
	assert_int_equal(expect_kind(watcher, DGRAM_ANY, DGRAM_PORT_HELD).to.port, port);
	send_pattern(watcher, "service", 5000, 1);
	assert_ok(dgram_conn_give(giver, port, &stamp, 0));
	expect_kind(watcher, DGRAM_ANY, DGRAM_PORT_FREED);
	expect_pattern(heir, "service", 5000, 1);
}

TEST(a_rendezvous_meets_between_names)
{
	dgram_conn *conn = bus_connect();
	const struct dgram_meeting send = { dgram_port("left"), dgram_named("right") };
	const struct dgram_meeting receive = { dgram_port("right"), dgram_named("left") };
	dgram_transfer *transfer = dgram_start_send(conn, &send, "across", 7, NULL, NULL, 0);
	char text[7];

	assert_int_equal(dgram_rendezvous_receive(conn, &receive, text, 7, NULL, 0, PATIENCE_MS),
	                 7);
	assert_string_equal(text, "across");
	dgram_transfer_free(transfer);
}

static void send_to_a_new_name(void)
{
	send_pattern(dgram_default(), "told/by/the/broker", 5000, 1);
}

static void send_from_a_name(void)
{
	assert_ok(dgram_conn_send(dgram_default(), dgram_local(7), dgram_port("gone/asker"), "ask",
	                          3, 0, PATIENCE_MS));
}

TEST(the_name_of_a_source_outlives_its_sender_and_its_broker, .no_bus = true)
{
	BUS_START(.flags = ARGV("--state-dir", "state"));
	child_run(0, send_from_a_name);
	bus_restart();

	dgram_conn *conn = bus_connect();
	uint64_t source = expect_text(conn, 7, "ask").from.port;

	assert_string_equal(dgram_port_name(source), "gone/asker");
	bus_settle();
	send_text(conn, source, 7, "told");
	assert_int_equal(bus_port(source).queued, 1);
}

TEST(a_listing_tells_names)
{
	struct dgram_port_info *ports;

	child_run(0, send_to_a_new_name);
	bus_settle();
	assert_int_equal(dgram_conn_list_ports(bus_connect(), &ports, 0), 1);
	assert_string_equal(dgram_port_name(ports->port), "told/by/the/broker");
	assert_int_equal(ports->bytes, 5000);
	free(ports);
}

TEST(watched_traffic_tells_names_sizes_and_first_bytes)
{
	dgram_conn *watcher = bus_connect();
	AUTO_FREE char *start = pattern_new(DGRAM_SEEN_START, 1);

	assert_ok(dgram_conn_watch_traffic(watcher, DGRAM_ANY, 0));
	child_run(0, send_to_a_new_name);

	struct dgram_message seen = expect_kind(watcher, DGRAM_ANY, DGRAM_SEEN);

	assert_string_equal(dgram_port_name(seen.to.port), "told/by/the/broker");
	assert_true(seen.size == 5000 && !seen.body);
	assert_memory_equal(seen.data, start, DGRAM_SEEN_START);
}

TEST(an_alias_leads_to_a_classic_server, .config = PRINTER, .classic = true)
{
	dgram_conn *conn = bus_connect();
	uint32_t call = start_call(conn, dgram_port("printer"), "page", 0);
	char data[DGRAM_LEN], padded[DGRAM_LEN] = "page";
	struct dgram_message answer;
	short source;

	assert_int_equal(dgram_receive(515, &source, data), DGRAM_LEN);
	assert_memory_equal(data, padded, DGRAM_LEN);
	assert_ok(dgram_send(source, 515, data));
	assert_ok(dgram_conn_call_wait(conn, call, &answer, PATIENCE_MS));
	assert_true(answer.size == DGRAM_LEN && answer.from.port == 515);
	assert_string_equal(answer.body, "page");
	dgram_message_free(&answer);
	assert_ok(dgram_conn_send(conn, dgram_named("printer"), 0, "page", 4, 0, PATIENCE_MS));
	assert_int_equal(dgram_receive(515, NULL, data), DGRAM_LEN);
	assert_memory_equal(data, padded, DGRAM_LEN);
}

TEST(an_alias_takes_no_long_message_and_cannot_be_held, .config = PRINTER)
{
	dgram_conn *conn = bus_connect();
	struct dgram_message answer;

	assert_errno(try_pattern(conn, "printer", DGRAM_LEN + 1, 0, PATIENCE_MS), EMSGSIZE);
	assert_errno(dgram_conn_call_wait(conn, call_pattern(conn, "printer", DGRAM_LEN + 1, 0),
	                                  &answer, PATIENCE_MS),
	             EMSGSIZE);
	assert_errno(dgram_conn_bind(conn, dgram_port("printer"), 0), EADDRNOTAVAIL);
	assert_int_equal(bus_port(dgram_port("printer")).port, 515);
	assert_int_equal(bus_port(515).alias, dgram_port("printer"));
	assert_ok(dgram_conn_watch_port(conn, dgram_port("printer"), 0));
	bus_connect_bound(515);
	assert_int_equal(expect_kind(conn, DGRAM_ANY, DGRAM_PORT_HELD).to.port,
	                 dgram_port("printer"));
}

TEST(the_lists_for_a_name_hold_for_the_port_that_it_is_an_alias_of, .needs_root = true,
     .config = "[port 515]\nname = app/printer\n[port app/#]\nsend = 60901\ndepth = 1\n[port "
               "516]\nname = dgram/x\n")
{
	dgram_conn *bob = bus_connect_as(BOB, 0);

	assert_errno(try_send(bob, dgram_port("app/printer"), 0, 0, PATIENCE_MS), EACCES);
	assert_errno(try_send(bob, 515, 0, 0, PATIENCE_MS), EACCES);
	assert_errno(dgram_conn_bind(bob, 516, 0), EACCES);
	send_text(bus_connect_as(ALICE, 0), dgram_port("app/printer"), 0, "allowed");
	assert_int_equal(bus_port(515).depth, 4096);
}

TEST(likely_slips_in_the_policy_get_a_warning, .config = "[port app/*]\n[quota]\nbytes = 1K\n")
{
	assert_contains(bus_log(), "* matches only itself");
	assert_contains(bus_log(), "message-size is more than the limit on bytes");
}

TEST(a_reload_turns_senders_to_a_new_alias, .no_bus = true)
{
	file_write("bus.conf", "");
	BUS_START(.flags = ARGV("--config", "bus.conf"));

	dgram_conn *conn = bus_connect();

	send_text(conn, dgram_port("printer"), 0, "before");
	bus_settle();
	file_write("bus.conf", PRINTER);
	assert_ok(kill(bus_process()->pid, SIGHUP));
	await_log(bus_process(), "reloaded");
	send_text(conn, dgram_port("printer"), 0, "after");
	expect_text(conn, 515, "after");
}
