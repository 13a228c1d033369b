/* Notices of ports that gain or lose their holder, and of connections that end. */
#include "tests/rig/rig.h"

static void expect_port_notice(dgram_conn *watcher, enum dgram_kind kind, uint64_t holder)
{
	struct dgram_message notice = expect_kind(watcher, DGRAM_ANY, kind);

	assert_int_equal(notice.to.port, 7);
	assert_int_equal(notice.sender.connection, holder);
}

static void expect_end(dgram_conn *watcher, uint64_t connection)
{
	assert_int_equal(expect_kind(watcher, DGRAM_ANY, DGRAM_ENDED).sender.connection,
	                 connection);
}

static dgram_conn *watch_port_7(void)
{
	dgram_conn *watcher = bus_connect();

	assert_ok(dgram_conn_watch_port(watcher, 7, 0));
	return watcher;
}

TEST(a_watcher_hears_a_port_gain_and_lose_its_holder)
{
	dgram_conn *watcher = watch_port_7();

	expect_nothing(watcher, DGRAM_ANY);

	dgram_conn *holder = bus_connect_bound(7);

	expect_port_notice(watcher, DGRAM_PORT_HELD, stamp_of(holder).connection);
	assert_ok(dgram_conn_unbind(holder, 7));
	expect_port_notice(watcher, DGRAM_PORT_FREED, stamp_of(holder).connection);
}

TEST(a_port_that_is_held_already_gives_its_notice_at_once)
{
	uint64_t holder = stamp_of(bus_connect_bound(7)).connection;

	expect_port_notice(watch_port_7(), DGRAM_PORT_HELD, holder);
}

TEST(a_killed_holder_gives_both_notices)
{
	struct process *child = bus_start_holder(0, 7);
	uint64_t holder = bus_port(7).holder.connection;
	dgram_conn *of_port = watch_port_7();
	dgram_conn *of_connection = bus_connect();

	assert_ok(dgram_conn_watch_connection(of_connection, holder, 0));
	expect_nothing(of_connection, DGRAM_ANY);
	process_kill(child);
	expect_port_notice(of_port, DGRAM_PORT_HELD, holder);
	expect_port_notice(of_port, DGRAM_PORT_FREED, holder);
	expect_end(of_connection, holder);
	assert_int_equal(bus_counter("watches"), 1);
}

TEST(a_connection_that_has_ended_gives_its_notice_at_once)
{
	dgram_conn *watcher = bus_connect();
	dgram_conn *other = bus_connect();
	uint64_t connection = stamp_of(other).connection;

	bus_disconnect(other);
	assert_ok(dgram_conn_watch_connection(watcher, connection, 0));
	expect_end(watcher, connection);
}

TEST(watching_twice_is_watching_once)
{
	dgram_conn *watcher = watch_port_7();
	dgram_conn *other = bus_connect_bound(7);
	uint64_t connection = stamp_of(other).connection;

	assert_ok(dgram_conn_watch_port(watcher, 7, 0));
	expect_port_notice(watcher, DGRAM_PORT_HELD, connection);
	assert_ok(dgram_conn_unwatch_port(watcher, 7));
	assert_ok(dgram_conn_watch_connection(watcher, connection, 0));
	assert_ok(dgram_conn_watch_connection(watcher, connection, 0));
	bus_disconnect(other);
	expect_end(watcher, connection);
	expect_nothing(watcher, DGRAM_ANY);
}

TEST(unwatching_ends_the_notices)
{
	dgram_conn *watcher = watch_port_7();
	dgram_conn *other = bus_connect();
	uint64_t connection = stamp_of(other).connection;

	assert_ok(dgram_conn_watch_connection(watcher, connection, 0));
	assert_ok(dgram_conn_unwatch_connection(watcher, connection));
	assert_ok(dgram_conn_unwatch_port(watcher, 7));
	assert_int_equal(bus_counter("watches"), 0);
	assert_ok(dgram_conn_bind(other, 7, 0));
	bus_disconnect(other);
	expect_nothing(watcher, DGRAM_ANY);
}

TEST(no_notice_is_lost_while_the_watcher_is_not_reading)
{
	dgram_conn *watcher = watch_port_7();
	dgram_conn *holder = bus_connect();

	/* More notices than a socket holds. */
	for (int i = 0; i < 1000; i++) {
		assert_ok(dgram_conn_bind(holder, 7, 0));
		assert_ok(dgram_conn_unbind(holder, 7));
	}
	for (int i = 0; i < 1000; i++) {
		expect_kind(watcher, DGRAM_ANY, DGRAM_PORT_HELD);
		expect_kind(watcher, DGRAM_ANY, DGRAM_PORT_FREED);
	}
	expect_nothing(watcher, DGRAM_ANY);
}

TEST(a_notice_is_kept_through_receives_at_a_port)
{
	dgram_conn *watcher = watch_port_7();
	dgram_conn *holder = bus_connect_bound(7);

	send_text(holder, 8, 0, "only this");
	expect_text(watcher, 8, "only this");
	expect_nothing(watcher, 8);
	expect_port_notice(watcher, DGRAM_PORT_HELD, stamp_of(holder).connection);
}
