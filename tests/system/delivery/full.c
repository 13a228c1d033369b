/* Point 6 of the delivery contract: a full queue holds back its senders, and nobody else. */
#include "tests/rig/rig.h"

#define DEFAULT_DEPTH 4096
#define SHALLOW "[port 7]\ndepth = 16\n"

TEST(a_queue_holds_4096_by_default)
{
	dgram_conn *conn = bus_connect();
	unsigned count = fill_port(conn, 7);

	assert_in_range(count, DEFAULT_DEPTH, DEFAULT_DEPTH * 3 / 2);
	assert_int_equal(bus_port(7).depth, DEFAULT_DEPTH);
	assert_int_equal(bus_port(7).queued, count);
	expect_numbers(conn, 7, 0, count);
	expect_nothing(conn, 7);
}

TEST(reading_ahead_makes_no_room, .config = SHALLOW)
{
	dgram_conn *holder = bus_connect_bound(7);
	dgram_conn *sender = bus_connect();

	assert_in_range(fill_port(sender, 7), 16, 32);
	catch_up(holder);
	assert_int_equal(fill_port(sender, 7), 0);
}

TEST(credit_is_honoured_at_a_full_port, .config = SHALLOW)
{
	dgram_conn *early = bus_connect();

	send_text(early, 7, 0, "brings credit");

	unsigned count = 1 + fill_port(bus_connect(), 7);

	assert_true(count >= 16);
	assert_ok(try_send(early, 7, 0, 0, 0));
	assert_int_equal(bus_port(7).queued, count + 1);
}

TEST(a_send_that_times_out_has_sent_nothing, .config = SHALLOW)
{
	dgram_conn *conn = bus_connect();
	unsigned count = fill_port(conn, 7);

	assert_errno(try_send(conn, 7, 0, 0, BRIEFLY_MS), ETIMEDOUT);
	expect_numbers(conn, 7, 0, count);
	expect_nothing(conn, 7);
}

TEST(classic_calls_take_a_timeout, .config = SHALLOW, .classic = true)
{
	char data[DGRAM_LEN] = "";

	fill_port(dgram_default(), 7);
	assert_ok(dgram_set_timeout(0));
	assert_errno(dgram_send(7, 0, data), EAGAIN);
	assert_errno(dgram_receive(8, NULL, data), EAGAIN);
	assert_ok(dgram_set_timeout(BRIEFLY_MS));
	assert_errno(dgram_send(7, 0, data), ETIMEDOUT);

	uint64_t start = clock_now();

	assert_errno(dgram_receive(8, NULL, data), ETIMEDOUT);
	assert_true(clock_now() - start >= BRIEFLY_MS * MILLISECOND);
}

TEST(only_the_way_to_the_full_port_is_blocked, .config = SHALLOW)
{
	dgram_conn *conn = bus_connect();

	fill_port(conn, 7);
	assert_errno(try_send(conn, 7, 0, 0, BRIEFLY_MS), ETIMEDOUT);
	send_numbers(conn, 8, 0, 2000);
	expect_numbers(conn, 8, 0, 2000);
}

static void send_without_limit(void)
{
	char data[DGRAM_LEN] = "at last";

	assert_ok(dgram_send(7, 0, data));
}

static struct process *block_a_sender(void)
{
	uint32_t blocked = bus_port(7).blocked;
	struct process *sender = LAUNCH(.function = send_without_limit);

	WAIT_UNTIL(bus_port(7).blocked > blocked);
	assert_true(process_running(sender));
	return sender;
}

/* The filler goes, so that it does not compete for the room that comes. */
static unsigned fill_and_go(void)
{
	dgram_conn *filler = bus_connect();
	unsigned count = fill_port(filler, 7);

	bus_disconnect(filler);
	return count;
}

TEST(a_blocked_sender_goes_on_when_the_queue_drains, .config = SHALLOW)
{
	unsigned count = fill_and_go();
	struct process *sender = block_a_sender();
	dgram_conn *holder = bus_connect();

	expect_numbers(holder, 7, 0, count);
	expect_text(holder, 7, "at last");
	process_succeed(sender);
}

TEST(a_blocked_sender_goes_on_after_a_purge, .config = SHALLOW)
{
	fill_and_go();

	struct process *sender = block_a_sender();

	assert_ok(dgram_conn_purge(bus_connect(), 7, 0));
	process_succeed(sender);
	assert_int_equal(bus_port(7).queued, 1);
}

TEST(a_sender_killed_while_blocked_has_sent_nothing, .config = SHALLOW)
{
	unsigned count = fill_and_go();
	dgram_conn *holder = bus_connect();

	process_kill(block_a_sender());
	WAIT_UNTIL(bus_port(7).blocked == 0);
	expect_numbers(holder, 7, 0, count);
	expect_nothing(holder, 7);
}

TEST(idle_senders_with_credit_do_not_starve_a_new_one, .config = SHALLOW)
{
	dgram_conn *holder = bus_connect();

	for (unsigned i = 0; i < 50; i++) {
		send_numbers(bus_connect(), 7, i, 1);
		expect_numbers(holder, 7, i, 1);
	}
}

static void send_stream(void)
{
	send_numbers(dgram_default(), 7, 0, 500);
}

TEST(a_stream_flows_through_a_queue_of_one, .config = "[port 7]\ndepth = 1\n")
{
	struct process *sender = LAUNCH(.function = send_stream);

	expect_numbers(bus_connect(), 7, 0, 500);
	process_succeed(sender);
}

TEST(a_sender_can_ask_to_be_told_of_room, .config = SHALLOW)
{
	unsigned count = fill_and_go();
	dgram_conn *sender = bus_connect();

	assert_errno(try_send(sender, 7, 8, DGRAM_TELL_ROOM, 0), EAGAIN);
	expect_nothing(sender, DGRAM_ANY);
	expect_numbers(bus_connect(), 7, 0, count);

	struct dgram_message room = expect_kind(sender, DGRAM_ANY, DGRAM_ROOM);

	assert_int_equal(room.to.port, 7);
	assert_int_equal(room.from.port, 8);
	assert_ok(try_send(sender, 7, 8, 0, 0));
}

TEST(a_client_that_never_reads_its_replies_holds_up_no_server, .config = SHALLOW)
{
	dgram_conn *server = bus_connect_bound(9);
	dgram_conn *deaf = bus_connect_bound(7);
	dgram_conn *other = bus_connect();
	struct dgram_message request;

	for (int i = 0; i < 3000; i++) {
		send_text(deaf, 9, 7, "again");
		request = expect_text(server, 9, "again");
		reply_text(server, &request, "unread");
	}

	uint32_t call = start_call(other, 9, "and me?", 0);

	request = expect_text(server, 9, "and me?");
	reply_text(server, &request, "you too");
	expect_answer(other, call, "you too");
	assert_in_range(bus_port(7).queued, 16, 32);
	assert_int_equal(bus_counter("lost.no_room"), 3000 - bus_port(7).queued);
}
