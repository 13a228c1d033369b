/* Point 9 of the delivery contract, continued: calls that end without an answer. */
#include "tests/rig/rig.h"

TEST(a_request_is_withdrawn_when_its_caller_times_out)
{
	dgram_conn *caller = bus_connect();
	struct dgram_message answer;

	assert_errno(dgram_conn_call(caller, dgram_local(7), "", 0, &answer, 0, BRIEFLY_MS),
	             ETIMEDOUT);
	expect_nothing(bus_connect(), 7);
	assert_int_equal(bus_counter("lost.withdrawn"), 1);
}

TEST(a_request_is_withdrawn_from_the_middle_of_what_a_busy_server_has_read_ahead)
{
	dgram_conn *server = bus_connect_bound(7);
	dgram_conn *caller = bus_connect();

	send_numbers(caller, 7, 0, 2);

	uint32_t call = start_call(caller, 7, "never mind", 0);

	send_numbers(caller, 7, 2, 2);
	catch_up(server);
	assert_ok(dgram_conn_call_cancel(caller, call));
	assert_int_equal(bus_counter("lost.withdrawn"), 1);
	expect_numbers(server, 7, 0, 4);
	expect_nothing(server, 7);
}

static void call_and_pause(void)
{
	start_call(dgram_default(), 7, "never mind", 0);
	child_pause();
}

TEST(a_request_is_withdrawn_when_its_caller_is_killed)
{
	dgram_conn *server = bus_connect_bound(7);
	struct process *caller = child_run_to_pause(0, call_and_pause);

	catch_up(server);
	process_kill(caller);
	WAIT_UNTIL(bus_counter("lost.withdrawn") == 1);
	expect_nothing(server, 7);
	assert_int_equal(bus_counter("calls"), 0);
}

TEST(a_withdrawn_request_does_not_come_back_for_the_next_server)
{
	dgram_conn *server = bus_connect_bound(7);
	dgram_conn *caller = bus_connect();
	uint32_t call = start_call(caller, 7, "never mind", 0);

	catch_up(server);
	assert_ok(dgram_conn_call_cancel(caller, call));
	bus_disconnect(server);
	expect_nothing(bus_connect(), 7);
}

TEST(a_request_that_was_received_is_not_counted_as_withdrawn)
{
	dgram_conn *caller = bus_connect();
	uint32_t call = start_call(caller, 7, "question", 0);

	expect_text(bus_connect(), 7, "question");
	assert_ok(dgram_conn_call_cancel(caller, call));
	assert_int_equal(bus_counter("lost.withdrawn"), 0);
	assert_int_equal(bus_counter("received"), 1);
	expect_nothing(caller, DGRAM_ANY);
}

TEST(a_wait_that_gives_up_leaves_the_call_going)
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	uint32_t call = start_call(caller, 7, "question", 0);
	struct dgram_message message;

	assert_errno(dgram_conn_call_wait(caller, call, &message, 0), EAGAIN);
	assert_errno(dgram_conn_call_wait(caller, call, &message, BRIEFLY_MS), ETIMEDOUT);
	assert_ok(dgram_conn_wake(caller, 0));
	assert_errno(dgram_conn_call_wait(caller, call, &message, PATIENCE_MS), ECANCELED);
	message = expect_text(server, 7, "question");
	reply_text(server, &message, "answer");
	expect_answer(caller, call, "answer");
}

TEST(a_caller_can_ask_to_hear_that_its_server_went)
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	uint32_t taken = start_call(caller, 7, "taken", DGRAM_WHILE_HELD);

	start_call(caller, 7, "taken, but patient", 0);
	start_call(caller, 7, "still queued", DGRAM_WHILE_HELD);
	expect_text(server, 7, "taken");
	expect_text(server, 7, "taken, but patient");
	bus_disconnect(server);

	struct dgram_message outcome = expect_kind(caller, DGRAM_ANY, DGRAM_ANSWER);

	assert_int_equal(outcome.call, taken);
	assert_int_equal(outcome.error, EPIPE);
	expect_nothing(caller, DGRAM_ANY);
	expect_text(bus_connect(), 7, "still queued");
}

TEST(an_answer_sent_just_before_the_server_went_arrives)
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	uint32_t call = start_call(caller, 7, "question", DGRAM_WHILE_HELD);
	struct dgram_message request = expect_text(server, 7, "question");

	reply_text(server, &request, "last words");
	bus_disconnect(server);
	expect_answer(caller, call, "last words");
}
