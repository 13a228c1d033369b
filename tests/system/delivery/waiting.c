/* Point 3 of the delivery contract: a datagram for a port that has no holder. */
#include "tests/rig/rig.h"

#define SHORT_WAIT "[port 7]\nwait = 0.05\n"

TEST(a_datagram_waits_for_a_holder)
{
	dgram_conn *sender = bus_connect();

	send_numbers(sender, 7, 0, 10);
	bus_disconnect(sender);
	assert_int_equal(bus_port(7).queued, 10);
	expect_numbers(bus_connect(), 7, 0, 10);
}

TEST(a_datagram_that_waits_too_long_expires_and_is_counted, .config = SHORT_WAIT)
{
	dgram_conn *conn = bus_connect();

	send_numbers(conn, 7, 0, 3);
	send_text(conn, 8, 0, "under the default wait");
	WAIT_UNTIL(bus_counter("lost.expired") == 3);
	expect_nothing(conn, 7);
	expect_text(conn, 8, "under the default wait");
}

TEST(nothing_expires_at_a_held_port, .config = "[port 7-8]\nwait = 0.05\n")
{
	dgram_conn *holder = bus_connect_bound(7);

	send_text(holder, 7, 0, "held");
	send_text(holder, 8, 0, "later, and not held");
	WAIT_UNTIL(bus_counter("lost.expired") == 1);
	expect_text(holder, 7, "held");
}

TEST(what_a_holder_leaves_behind_expires, .config = SHORT_WAIT)
{
	dgram_conn *holder = bus_connect_bound(7);

	send_numbers(bus_connect(), 7, 0, 3);
	expect_numbers(holder, 7, 0, 1);
	bus_disconnect(holder);
	WAIT_UNTIL(bus_counter("lost.expired") == 2);
	assert_int_equal(bus_port(7).state, DGRAM_STATE_FREE);
}

TEST(a_caller_hears_that_its_request_expired, .config = SHORT_WAIT)
{
	struct dgram_message answer;

	assert_errno(dgram_conn_call(bus_connect(), dgram_local(7), "", 0, &answer, 0, PATIENCE_MS),
	             ETIME);
}

TEST(a_sender_can_insist_on_a_holder)
{
	dgram_conn *sender = bus_connect();

	assert_errno(try_send(sender, 7, 0, DGRAM_NEED_HOLDER, PATIENCE_MS), ECONNREFUSED);
	assert_int_equal(bus_port(7).queued, 0);
	assert_int_equal(bus_counter("refused.no_holder"), 1);

	dgram_conn *holder = bus_connect_bound(7);

	assert_ok(try_send(sender, 7, 0, DGRAM_NEED_HOLDER, PATIENCE_MS));
	expect_text(holder, 7, "try");
}

TEST(insisting_works_while_the_sender_has_credit)
{
	dgram_conn *sender = bus_connect();
	dgram_conn *holder = bus_connect_bound(7);

	assert_ok(try_send(sender, 7, 0, DGRAM_NEED_HOLDER, PATIENCE_MS));
	bus_disconnect(holder);
	assert_errno(try_send(sender, 7, 0, DGRAM_NEED_HOLDER, PATIENCE_MS), ECONNREFUSED);
	assert_ok(try_send(sender, 7, 0, 0, PATIENCE_MS));
}

TEST(a_caller_can_insist_on_a_holder)
{
	struct dgram_message answer;

	assert_errno(dgram_conn_call(bus_connect(), dgram_local(7), "", 0, &answer,
	                             DGRAM_NEED_HOLDER, PATIENCE_MS),
	             ECONNREFUSED);
}

TEST(a_purge_discards_and_counts)
{
	dgram_conn *conn = bus_connect();

	send_numbers(conn, 7, 0, 5);
	assert_int_equal(dgram_conn_purge(conn, 7, 0), 5);
	assert_int_equal(dgram_conn_purge(conn, 7, 0), 0);
	assert_int_equal(bus_counter("lost.purged"), 5);
	expect_nothing(conn, 7);
}

TEST(a_purge_takes_back_what_was_read_ahead)
{
	dgram_conn *holder = bus_connect_bound(7);
	dgram_conn *other = bus_connect();

	send_numbers(other, 7, 0, 5);
	expect_numbers(holder, 7, 0, 2);
	catch_up(holder);
	assert_int_equal(dgram_conn_purge(other, 7, 0), 3);
	send_numbers(other, 7, 5, 1);
	expect_numbers(holder, 7, 5, 1);
}

TEST(a_caller_hears_that_its_request_was_purged)
{
	dgram_conn *conn = bus_connect();
	uint32_t call = start_call(conn, 7, "doomed", 0);
	struct dgram_message answer;

	assert_int_equal(dgram_conn_purge(conn, 7, 0), 1);
	assert_errno(dgram_conn_call_wait(conn, call, &answer, PATIENCE_MS), ECONNABORTED);
}
