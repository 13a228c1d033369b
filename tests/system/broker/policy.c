/* The configuration file at work, among real users. */
#include <signal.h>
#include <sys/stat.h>

#include "tests/rig/rig.h"

static void reload(const char *config, const char *outcome)
{
	size_t logged = strlen(bus_log());

	file_write("dgramd.conf", config);
	assert_ok(kill(bus_process()->pid, SIGHUP));
	WAIT_UNTIL(strstr(bus_log() + logged, outcome));
}

TEST(a_range_can_be_reserved_for_a_supplementary_group, .needs_root = true,
     .config = "[port 400-499]\nbind = @60999\n")
{
	dgram_conn *member = bus_connect_as(ALICE, STAFF), *other = bus_connect_as(BOB, 0);

	assert_errno(dgram_conn_bind(other, 400, 0), EACCES);
	assert_errno(dgram_conn_bind(other, 499, 0), EACCES);
	assert_ok(dgram_conn_bind(other, 500, 0));
	assert_ok(dgram_conn_bind(member, 499, 0));
}

TEST(only_those_named_may_send_or_call, .needs_root = true,
     .config = "[port 7]\nsend = 60901\nsend = @60953\n")
{
	dgram_conn *outsider = bus_connect_as(BOB, STAFF);
	struct dgram_message answer;

	assert_ok(try_send(bus_connect_as(ALICE, 0), 7, 0, 0, PATIENCE_MS));
	assert_ok(try_send(bus_connect_as(CAROL, 0), 7, 0, 0, PATIENCE_MS));
	assert_errno(try_send(outsider, 7, 0, 0, PATIENCE_MS), EACCES);
	assert_errno(dgram_conn_call(outsider, dgram_local(7), "", 0, &answer, 0, PATIENCE_MS),
	             EACCES);
	assert_int_equal(bus_counter("refused.denied"), 2);

	/* Nor does calling it a reply get a datagram in. */
	answer = (struct dgram_message){ .from.port = 7, .sender = stamp_of(bus_connect()) };
	reply_text(outsider, &answer, "unasked");
	assert_int_equal(bus_counter("lost.refused"), 1);
	assert_int_equal(bus_port(7).queued, 2);
}

TEST(a_later_section_overrides_only_its_own_keys, .needs_root = true,
     .config = "[port 1-99]\nbind =\ndepth = 5\n[port 7]\nbind = *\n")
{
	dgram_conn *conn = bus_connect_as(ALICE, 0);

	assert_errno(dgram_conn_bind(conn, 8, 0), EACCES);
	assert_ok(dgram_conn_bind(conn, 7, 0));
	assert_int_equal(bus_port(7).depth, 5);
}

TEST(an_unknown_user_is_a_warning_and_matches_nobody, .needs_root = true,
     .config = "[port 7]\nbind = no-such-user, @no-such-group\n")
{
	assert_contains(bus_log(), "dgramd.conf:2: warning: there is no user \"no-such-user\"");
	assert_contains(bus_log(), "there is no group \"no-such-group\"");
	assert_errno(dgram_conn_bind(bus_connect_as(ALICE, 0), 7, 0), EACCES);
}

TEST(a_flooder_leaves_room_in_the_same_queue, .needs_root = true)
{
	assert_int_equal(fill_port(bus_connect_as(ALICE, 0), 7), 4096);
	assert_int_equal(fill_port(bus_connect_as(ALICE, 0), 7), 0);
	assert_int_equal(fill_port(bus_connect_as(BOB, 0), 7), 256);
}

TEST(a_reload_reaches_a_sender_that_has_credit, .needs_root = true, .config = "")
{
	dgram_conn *sender = bus_connect_as(ALICE, 0);

	send_text(sender, 7, 0, "before");
	bus_settle();
	reload("[port 7]\nsend =\n", "reloaded");
	send_text(sender, 7, 0, "on credit");
	assert_int_equal(bus_counter("lost.refused"), 1);
	assert_errno(try_send(sender, 7, 0, 0, PATIENCE_MS), EACCES);
	reload("", "reloaded");
	assert_ok(try_send(sender, 7, 0, 0, PATIENCE_MS));
}

TEST(a_reload_that_deepens_a_port_frees_its_senders, .config = "[port 7]\ndepth = 2\n")
{
	dgram_conn *sender = bus_connect();

	assert_int_equal(fill_port(sender, 7), 2);
	assert_errno(try_send(sender, 7, 0, DGRAM_TELL_ROOM, 0), EAGAIN);
	reload("[port 7]\ndepth = 5\n", "reloaded");
	expect_kind(sender, DGRAM_ANY, DGRAM_ROOM);
	assert_int_equal(fill_port(sender, 7), 3);
}

TEST(a_bad_file_leaves_the_old_policy_in_force, .config = "[port 7]\ndepth = 2\n")
{
	reload("[port 7]\ndepth = 9\nwidth = 3\n", "stays in force");
	assert_contains(bus_log(), "dgramd.conf:3: unknown key \"width\"");
	assert_int_equal(bus_port(7).depth, 2);
}

TEST(the_socket_has_the_mode_that_the_file_gives, .config = "[bus]\nsocket-mode = 0660\n")
{
	struct stat status;

	assert_ok(stat(bus_socket(), &status));
	assert_int_equal(status.st_mode & 0777, 0660);
	reload("", "reloaded");
	assert_ok(stat(bus_socket(), &status));
	assert_int_equal(status.st_mode & 0777, 0666);
}

TEST(a_port_asks_for_its_unit_while_it_has_work_and_no_holder,
     .config = "[port 7]\nunit = printer.service\n")
{
	const char *mark = text_format("%s.demand/7", bus_socket());

	assert_false(file_exists(mark));
	send_numbers(bus_connect(), 7, 0, 2);
	WAIT_UNTIL(file_exists(mark));

	dgram_conn *holder = bus_connect_bound(7);

	assert_false(file_exists(mark));
	expect_numbers(holder, 7, 0, 1);
	bus_disconnect(holder);
	assert_true(file_exists(mark));
	assert_int_equal(dgram_conn_purge(bus_connect(), 7, 0), 1);
	assert_false(file_exists(mark));
}

TEST(checking_a_file_starts_no_broker, .no_bus = true)
{
	file_write("good.conf", "[port 7]\ndepth = 2\n");
	file_write("bad.conf", "[port 7]\ndepth = two\n");
	process_succeed(START("dgramd", "--check-config", "--config", "good.conf"));
	assert_int_equal(RUN("dgramd", "--check-config", "--config", "bad.conf")->code, 1);
	assert_contains(process_err(RUN("dgramd", "--config", "none.conf")),
	                "cannot read none.conf");
	assert_false(file_exists(bus_socket()));
}

TEST(traffic_is_for_root_and_the_brokers_user, .needs_root = true, .no_bus = true)
{
	BUS_START(.uid = ALICE);
	assert_ok(dgram_conn_watch_traffic(bus_connect(), DGRAM_ANY, 0));
	assert_ok(dgram_conn_watch_traffic(bus_connect_as(ALICE, 0), DGRAM_ANY, 0));
	assert_errno(dgram_conn_watch_traffic(bus_connect_as(BOB, 0), 7, 0), EACCES);
}

TEST(the_file_overrides_the_defaults_and_a_reload_keeps_the_rest, .needs_root = true,
     .no_bus = true)
{
	file_write("defaults.conf", "[port 100]\nbind = @60999\n[port 200]\nbind = @60999\n");
	BUS_START(.config = "[port 200]\nbind = 0\n", .flags = ARGV("--defaults", "defaults.conf"));

	dgram_conn *member = bus_connect_as(ALICE, STAFF);

	assert_ok(dgram_conn_bind(member, 100, 0));
	assert_errno(dgram_conn_bind(member, 200, 0), EACCES);
	reload("", "reloaded");
	assert_ok(dgram_conn_bind(member, 200, 0));
	assert_errno(dgram_conn_bind(member, 2000, 0), EACCES);
}
