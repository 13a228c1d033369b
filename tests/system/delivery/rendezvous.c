/* RFC 62 on one machine. */
#include "tests/rig/rig.h"
#include "tests/rig/transfers.h"

#define LARGE ((size_t)8 << 20)
#define SENDER MEETING(8, { 7 })
#define RECEIVER MEETING(7, { 8 })

static dgram_conn *a, *b;

static void connect_both(void)
{
	a = bus_connect();
	b = bus_connect();
}

static void count_call(dgram_transfer *transfer, void *calls)
{
	assert_int_equal(status_of(transfer).state, DGRAM_TRANSFER_COMPLETE);
	++*(int *)calls;
	dgram_transfer_free(transfer);
}

TEST(buffers_of_every_size_arrive_whole)
{
	static const size_t sizes[] = { 0, 1, 99, 100, 101, 25600, 204801, DGRAM_TRANSFER_MAX };
	const char *data = pattern(DGRAM_TRANSFER_MAX);

	connect_both();
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		char *buffer = blank(sizes[i]);
		dgram_transfer *receive = start_receive(b, RECEIVER, buffer, sizes[i]);

		complete_well(start_send(a, SENDER, data, sizes[i]), receive);
		assert_int_equal(status_of(receive).moved, sizes[i]);
		assert_int_equal(memcmp(buffer, data, sizes[i]), 0);
		assert_int_equal(buffer[sizes[i]], 0);
	}
	assert_int_equal(bus_counter("transfers.done"), ARRAY_SIZE(sizes));
	assert_int_equal(bus_counter("operations") + bus_counter("credit"), 0);
}

TEST(a_send_is_pending_then_started_then_complete)
{
	connect_both();

	dgram_transfer *send = start_send(a, SENDER, pattern(LARGE), LARGE);

	catch_up(a);
	assert_int_equal(status_of(send).state, DGRAM_TRANSFER_PENDING);
	assert_int_equal(status_of(send).moved, 0);

	dgram_transfer *receive = start_receive(b, RECEIVER, blank(LARGE), LARGE);

	/* While the receiver idles, only a window and the sockets fill. Datagrams still pass. */
	for (int i = 0; i < 20; i++)
		catch_up(a);
	assert_int_equal(status_of(send).state, DGRAM_TRANSFER_STARTED);
	assert_in_range(status_of(send).moved, 1, 1 << 20);
	send_text(a, 9, 0, "meanwhile");
	expect_text(b, 9, "meanwhile");
	complete_well(send, receive);
}

TEST(both_sides_learn_both_sizes_and_each_other)
{
	static const size_t sizes[][2] = { { 250, 120 }, { 120, 250 } };

	connect_both();
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		char *buffer = blank(250);
		dgram_transfer *both[] = { start_send(a, SENDER, pattern(250), sizes[i][0]),
			                   start_receive(b, RECEIVER, buffer, sizes[i][1]) };

		complete_well(both[0], both[1]);
		assert_memory_equal(buffer + 120, blank(130), 130);
		for (size_t side = 0; side < 2; side++) {
			struct dgram_transfer_status status = status_of(both[side]);

			assert_int_equal(status.send_size, sizes[i][0]);
			assert_int_equal(status.receive_size, sizes[i][1]);
			assert_int_equal(status.moved, 120);
			assert_int_equal(status.partner.port, 7 + side);
			assert_int_equal(status.stamp.connection,
			                 stamp_of(side ? a : b).connection);
		}
	}
}

TEST(unmatched_operations_time_out_but_a_receive_any_does_not)
{
	connect_both();

	dgram_transfer *any = keep(dgram_start_receive_any(b, &MEETING(7, { 0 }, .timeout = 1),
	                                                   NULL, 0, NULL, NULL, 0));
	struct dgram_meeting brief = MEETING(8, { 9 }, .timeout = BRIEFLY_MS);

	assert_errno(dgram_rendezvous_send(a, &brief, "x", 1, NULL, 0, DGRAM_FOREVER), ETIMEDOUT);
	assert_errno(dgram_rendezvous_receive(a, &brief, blank(1), 1, NULL, 0, DGRAM_FOREVER),
	             ETIMEDOUT);
	assert_int_equal(bus_counter("transfers.timed_out"), 2);
	assert_int_equal(status_of(any).state, DGRAM_TRANSFER_PENDING);
}

TEST(a_full_table_answers_like_a_timeout, .config = "[quota]\noperations = 1\n")
{
	connect_both();
	start_send(a, SENDER, "x", 1);
	assert_errno(dgram_rendezvous_send(a, &MEETING(8, { 9 }), "x", 1, NULL, 0, DGRAM_FOREVER),
	             ETIMEDOUT);
}

TEST(a_receive_any_that_is_taken_back_gets_nothing)
{
	struct dgram_transfer_status status;

	connect_both();

	dgram_transfer *any = start_receive_any(b, 7, blank(9), 9);

	assert_ok(dgram_transfer_cancel(any));
	assert_int_equal(status_of(any).error, ECANCELED);
	bus_settle();
	assert_int_equal(
		dgram_rendezvous_send_from_any(a, &SENDER, "x", 1, &status, 0, PATIENCE_MS), 0);
	assert_int_equal(status.partner.port, 0);
	assert_int_equal(bus_counter("transfers.discarded"), 1);
}

TEST(a_receive_wins_over_an_earlier_receive_any)
{
	char *for_any = blank(9), *for_8 = blank(9);

	connect_both();

	dgram_transfer *any = start_receive_any(b, 7, for_any, 9);
	dgram_transfer *receive = start_receive(b, RECEIVER, for_8, 9);

	bus_settle();
	complete_well(start_send_from_any(a, SENDER, "first", 5), receive);
	complete_well(start_send(a, SENDER, "second", 6), any);
	assert_string_equal(for_8, "first");
	assert_string_equal(for_any, "second");
	assert_int_equal(status_of(any).partner.port, 8);
}

TEST(a_receive_any_takes_the_send_that_has_waited_longest)
{
	connect_both();

	dgram_transfer *sends[] = { start_send(a, MEETING(9, { 7 }), "x", 1),
		                    start_send(a, SENDER, "x", 1) };

	bus_settle();
	complete_well(start_receive_any(b, 7, blank(1), 1), sends[0]);
	assert_int_equal(status_of(sends[1]).state, DGRAM_TRANSFER_PENDING);
}

TEST(a_second_operation_waits_and_a_third_is_an_error)
{
	char *one = blank(LARGE), *two = blank(3);

	connect_both();

	dgram_transfer *sends[] = { start_send(a, SENDER, pattern(LARGE), LARGE),
		                    start_send(a, SENDER, "two", 3) };
	dgram_transfer *receives[] = { start_receive(b, RECEIVER, one, LARGE),
		                       start_receive(b, RECEIVER, two, 3) };

	assert_null_errno(dgram_start_send(a, &SENDER, "", 0, NULL, NULL, 0), EBUSY);
	assert_errno(dgram_rendezvous_receive(b, &RECEIVER, two, 3, NULL, 0, 0), EBUSY);
	catch_up(a);
	assert_int_equal(status_of(sends[1]).state, DGRAM_TRANSFER_PENDING);
	complete_well(sends[1], receives[1]);
	assert_int_equal(status_of(receives[0]).moved, LARGE);
	assert_string_equal(two, "two");
}

static void send_part(void)
{
	dgram_transfer *send = start_send(dgram_default(), SENDER, pattern(LARGE), LARGE);

	WAIT_UNTIL(status_of(send).moved > 0);
	child_pause();
}

static void receive_part(void)
{
	dgram_transfer *receive = start_receive(dgram_default(), RECEIVER, blank(LARGE), LARGE);

	WAIT_UNTIL(status_of(receive).state == DGRAM_TRANSFER_STARTED);
	child_pause();
}

TEST(a_death_midway_is_an_error_for_the_other_side)
{
	connect_both();

	dgram_transfer *receive = start_receive(b, RECEIVER, blank(LARGE), LARGE);

	process_kill(child_run_to_pause(0, send_part));
	complete(receive, NULL);
	assert_int_equal(status_of(receive).error, EPIPE);
	bus_disconnect(b);

	/* Even a message that fits the socket has not arrived until the receiver says so. */
	dgram_transfer *send = start_send(a, SENDER, "small", 5);

	process_kill(child_run_to_pause(0, receive_part));
	complete(send, NULL);
	assert_int_equal(status_of(send).error, EPIPE);
	assert_int_equal(bus_counter("transfers.broken"), 2);
}

TEST(a_callback_runs_once_and_only_from_sleep)
{
	int calls = 0;
	char buffer[3];

	connect_both();

	dgram_transfer *receive =
		dgram_start_receive(b, &RECEIVER, buffer, 3, count_call, &calls, 0);
	dgram_transfer *send = start_send(a, SENDER, "abc", 3);
	int fd = dgram_conn_fd(b);

	assert_errno(dgram_sleep(b, NULL, BRIEFLY_MS), ETIMEDOUT);
	complete_well(send, receive);
	assert_int_equal(calls, 0);
	assert_true(readable(fd, 0));
	expect_kind(b, DGRAM_ANY, DGRAM_CALLBACKS);
	assert_ok(dgram_sleep(b, receive, PATIENCE_MS));
	assert_errno(dgram_sleep(b, NULL, 0), EAGAIN);
	assert_int_equal(calls, 1);
	assert_false(readable(fd, 0));
}

static void receive_large(void)
{
	assert_int_equal(dgram_rendezvous_receive(dgram_default(), &RECEIVER, blank(LARGE), LARGE,
	                                          NULL, 0, PATIENCE_MS),
	                 LARGE);
}

TEST(an_event_loop_alone_moves_a_large_send)
{
	int calls = 0;
	struct process *receiver = LAUNCH(.function = receive_large);

	a = bus_connect();
	assert_non_null(dgram_start_send(a, &SENDER, pattern(LARGE), LARGE, count_call, &calls, 0));
	while (calls == 0) {
		assert_true(readable(dgram_conn_fd(a), PATIENCE_MS));
		while (dgram_sleep(a, NULL, 0) == 0)
			continue;
	}
	process_succeed(receiver);
}

TEST(a_restart_keeps_what_is_pending_and_fails_what_had_started)
{
	connect_both();

	dgram_transfer *any = start_receive_any(b, 9, blank(1), 1);
	dgram_transfer *receive = start_receive(b, RECEIVER, blank(LARGE), LARGE);
	dgram_transfer *send = start_send(a, SENDER, pattern(LARGE), LARGE);

	bus_settle();
	bus_restart();
	complete(send, receive);
	assert_int_equal(status_of(send).error, ECONNRESET);
	assert_int_equal(status_of(receive).error, ECONNRESET);
	catch_up(b);
	complete_well(start_send(a, MEETING(8, { 9 }), "x", 1), any);
}

TEST(wrong_arguments_are_refused_before_anything_moves)
{
	connect_both();
	assert_ok(dgram_conn_bind(b, 9, 0));
	assert_errno(dgram_rendezvous_send(a, &SENDER, "", DGRAM_TRANSFER_MAX + 1, NULL, 0, 0),
	             EMSGSIZE);
	assert_errno(dgram_rendezvous_send(a, &SENDER, NULL, 1, NULL, 0, 0), EINVAL);
	assert_errno(dgram_rendezvous_send(a, &MEETING(0, { 7 }), "", 0, NULL, 0, 0), EINVAL);
	assert_errno(dgram_rendezvous_send(a, &MEETING(8, { 70000 }), "", 0, NULL, 0, 0), EINVAL);
	assert_errno(dgram_rendezvous_send(a, &MEETING(9, { 7 }), "", 0, NULL, 0, PATIENCE_MS),
	             EADDRINUSE);
	assert_errno(dgram_rendezvous_send(a, &MEETING(8, { 7, 3 }), "", 0, NULL, 0, PATIENCE_MS),
	             EHOSTUNREACH);
	assert_errno(
		dgram_rendezvous_receive(a, &MEETING(8, { 7, 3 }), NULL, 0, NULL, 0, PATIENCE_MS),
		EHOSTUNREACH);
}

static void send_where_forbidden(void)
{
	assert_errno(dgram_rendezvous_send(dgram_default(), &SENDER, "x", 1, NULL, 0, PATIENCE_MS),
	             EACCES);
}

TEST(the_policy_on_sending_holds_here_too, .needs_root = true, .config = "[port 7]\nsend =\n")
{
	child_run(ALICE, send_where_forbidden);
}

TEST(a_second_receive_still_wins_over_a_receive_any)
{
	connect_both();

	dgram_transfer *any = start_receive_any(b, 7, blank(1), 1);

	start_receive(b, RECEIVER, blank(1), 1);

	dgram_transfer *second = start_receive(b, RECEIVER, blank(1), 1);

	bus_settle();
	start_send(a, SENDER, "1", 1);
	complete_well(start_send(a, SENDER, "2", 1), second);
	assert_int_equal(status_of(any).state, DGRAM_TRANSFER_PENDING);
}

static void send_one_byte(void)
{
	assert_int_equal(
		dgram_rendezvous_send(dgram_default(), &SENDER, "x", 1, NULL, 0, PATIENCE_MS), 1);
}

TEST(a_timeout_of_0_takes_a_send_that_is_waiting)
{
	char byte = 0;

	connect_both();
	assert_errno(dgram_rendezvous_receive(b, &RECEIVER, &byte, 1, NULL, 0, 0), EAGAIN);
	bus_settle();

	struct process *sender = LAUNCH(.function = send_one_byte);

	WAIT_UNTIL(bus_counter("operations") == 1);
	assert_int_equal(dgram_rendezvous_receive(b, &RECEIVER, &byte, 1, NULL, 0, 0), 1);
	process_succeed(sender);
}

TEST(asking_for_the_status_sends_what_a_full_socket_held_back)
{
	/* One packet more than a socket takes, and within one window. */
	const size_t size = (size_t)7 * 256 * DGRAM_LEN;

	connect_both();

	dgram_transfer *send = start_send(a, SENDER, pattern(size), size);
	dgram_transfer *receive = start_receive(b, RECEIVER, blank(size), size);

	bus_settle();
	process_freeze(bus_process());
	WAIT_UNTIL(status_of(send).moved > 0);
	process_thaw(bus_process());
	complete_well(send, receive);
}
