/* Packet mode: whose answer is whose, unprompted packets, and those who go. */
#include "tests/system/agents/packets.h"

TEST(calls_are_pipelined_and_answered_in_order)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	struct process *first = call_start("echo", "one");

	hear(fd, "one");

	struct process *second = call_start("echo", "two");

	hear(fd, "two");
	tcp_write(fd, "\0\0\0\0011\0\0\0\0012", 10);
	assert_string_equal(call_result(first), "1");
	assert_string_equal(call_result(second), "2");
}

static dgram_conn *hasty;

static void call_hastily(unsigned port)
{
	void *answer;

	assert_errno(dgram_conn_agent_call(hasty, dgram_local(port), "hasty", 5, &answer, 0,
	                                   PATIENCE_MS),
	             ECANCELED);
}

TEST(the_answer_for_a_caller_that_left_goes_to_nobody)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	struct process *killed = call_start("echo", "killed");
	void *answer;

	hasty = bus_connect();
	hear(fd, "killed");
	process_kill(killed);

	struct thread *thread = thread_start(call_hastily, ECHO);

	hear(fd, "hasty");
	assert_ok(dgram_conn_wake(hasty, 0));
	thread_join(thread);

	struct process *patient = call_start("echo", "patient");

	hear(fd, "patient");
	packet_write(fd, pattern(1000), 1000);
	say(fd, "for the hasty");
	say(fd, "for the patient");
	assert_string_equal(call_result(patient), "for the patient");
	assert_errno(dgram_conn_agent_receive(hasty, dgram_local(ECHO), &answer, 0, BRIEFLY_MS),
	             ETIMEDOUT);
}

TEST(waiting_clients_get_an_error_when_the_agent_disconnects_in_mid_packet)
{
	int fd = echo_join(ECHO_ENTRY);
	struct process *asked = call_start("echo", "one");
	struct process *receiver = START("dgramctl", "agent", "receive", "echo");
	dgram_conn *conn = bus_connect();
	uint32_t loading = upload_announce(conn, 1, MIB);

	hear(fd, "one");
	await_received(3);
	tcp_write(fd, "\0\0\1\0half", 8);
	close(fd);
	assert_fails(asked, 1, "the agent went away");
	assert_fails(receiver, 1, "the agent went away");
	assert_int_equal(step_status(conn, loading), AGENT_GONE);
	assert_string_equal(process_out(asked), "");
	AWAIT_LOG("it disconnected in mid-packet");

	fd = agent_join("echo");
	expect_service(fd, "echo");
	close(fd);
}

TEST(an_answer_outlives_its_agent)
{
	int fd = echo_join(ECHO_ENTRY);
	struct process *call = call_start("echo", "last words");
	const char *words = text_format("%0100000d", 7);

	hear(fd, "last words");
	process_freeze(call);
	say(fd, words);
	agent_leave(fd, "echo");
	process_thaw(call);
	assert_string_equal(call_result(call), words);
}

TEST(a_caller_gets_an_error_when_the_gateway_is_killed)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	struct process *call = call_start("echo", "one");

	hear(fd, "one");
	process_kill(gateway);
	assert_fails(call, 1, "the agent went away");
}

TEST(a_receiver_that_refuses_to_wait_fails_when_another_takes_the_last_packet)
{
	int fd = echo_join(ECHO_ENTRY);
	dgram_conn *first = bus_connect(), *conn = bus_connect();

	say(fd, "left behind");
	agent_leave(fd, "echo");
	assert_int_equal(
		step_status(first, step_start(first, (struct agent_datagram){ AGENT_RECEIVE })),
		AGENT_OFFERED);

	struct process *taker = START("dgramctl", "agent", "receive", "echo");

	WAIT_UNTIL(bus_port(ECHO).received == 2);
	step_start(conn, (struct agent_datagram){ AGENT_RECEIVE, .ticket = 1 });

	uint32_t hasty_call = step_start(
		conn, (struct agent_datagram){ AGENT_RECEIVE, .flags = AGENT_IF_CONNECTED });

	WAIT_UNTIL(bus_port(ECHO).received == 4);
	bus_disconnect(first);
	assert_string_equal(call_result(taker), "left behind");
	assert_int_equal(step_status(conn, hasty_call), AGENT_GONE);
}

TEST(a_broker_restart_fails_the_calls_under_way_and_no_others)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	struct process *cut = call_start("echo", "cut");
	struct process *receiver = START("dgramctl", "agent", "receive", "echo");

	hear(fd, "cut");
	await_received(2);
	bus_restart();
	assert_fails(cut, 1, "the broker went away");
	packet_write(fd, pattern(1000), 1000);
	say(fd, "news");
	assert_string_equal(call_result(receiver), "news");
	expect_service(fd, "echo");
}

TEST(a_marked_packet_is_never_an_answer)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY "unprompted = news:\n");
	struct process *call = call_start("echo", "question");

	hear(fd, "question");
	say(fd, "news: rain");
	say(fd, "new");
	say(fd, "unmarked, with no call");
	assert_string_equal(call_result(call), "new");
	assert_string_equal(DGRAMCTL("agent", "receive", "echo"), "news: rain");
	assert_string_equal(DGRAMCTL("agent", "receive", "echo"), "unmarked, with no call");
}

TEST(a_packet_that_began_before_a_call_is_not_its_answer)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);

	tcp_write(fd, "\0\0\0\4ne", 6);

	struct process *call = call_start("echo", "question");

	hear(fd, "question");
	tcp_write(fd, "ws", 2);
	say(fd, "answer");
	assert_string_equal(call_result(call), "answer");
	expect_unprompted(bus_connect(), ECHO, "news", 4);
}

TEST(an_agent_may_answer_nothing)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY "answers = no\n");

	assert_string_equal(call_result(call_start("echo", "one")), "");
	say(fd, "news");
	assert_string_equal(call_result(call_start("echo", "two")), "");
	hear(fd, "one");
	hear(fd, "two");
	expect_unprompted(bus_connect(), ECHO, "news", 4);
}

TEST(an_unprompted_packet_stays_until_somebody_has_all_of_it)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	dgram_conn *dying = bus_connect(), *conn = bus_connect();
	uint32_t call = step_start(dying, (struct agent_datagram){ AGENT_RECEIVE, .ticket = 1 });

	say(fd, "first");
	say(fd, "second");
	assert_int_equal(step_status(dying, call), AGENT_OFFERED);
	bus_disconnect(dying);
	expect_unprompted(conn, ECHO, "first", 5);
	expect_unprompted(conn, ECHO, "second", 6);
}

TEST(neither_gateway_nor_client_needs_privileges, .needs_root = true)
{
	const char *large = text_format("%0100000d", 7);

	gateway_user = ALICE;

	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	struct process *call = LAUNCH(.argv = ARGV("dgramctl", "agent", "call", "echo"),
	                              .input = large, .uid = BOB);

	hear(fd, large);
	say(fd, large);
	assert_string_equal(call_result(call), large);
}

TEST(wrong_datagrams_are_refused_and_reach_no_agent)
{
	static const struct {
		struct agent_datagram datagram;
		enum agent_status status;
	} cases[] = {
		{ { 99 }, AGENT_MALFORMED },
		{ { AGENT_CALL, .size = 0 }, AGENT_MALFORMED },
		{ { AGENT_CALL, .size = 16 * MIB + 1 }, AGENT_MALFORMED },
		{ { AGENT_CALL, .size = 1, .flags = 0x100 }, AGENT_MALFORMED },
		{ { AGENT_CALL, .size = 1000, .port = 7 }, AGENT_BROKEN },
		{ { AGENT_FETCH }, AGENT_BROKEN },
		{ { AGENT_FETCH, .flags = 0x100 }, AGENT_MALFORMED },
		{ { AGENT_RECEIVE, .status = 1 }, AGENT_MALFORMED },
	};
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	dgram_conn *conn = bus_connect();

	send_text(conn, ECHO, 0, "plain");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_int_equal(step_status(conn, step_start(conn, cases[i].datagram)),
		                 cases[i].status);
	expect_service(fd, "echo");
}

TEST(the_helpers_check_their_arguments)
{
	const struct dgram_address to = dgram_local(ECHO);
	dgram_conn *conn = bus_connect();
	struct dgram_agent agent;
	void *answer;

	assert_errno(dgram_conn_agent_call(conn, to, "", 0, &answer, 0, 0), EINVAL);
	assert_errno(dgram_conn_agent_call(conn, to, "x", 1, &answer, DGRAM_MORE, 0), EINVAL);
	assert_errno(dgram_conn_agent_call(conn, to, "x", 16 * MIB + 1, &answer, 0, 0), EMSGSIZE);
	assert_errno(dgram_conn_agent_receive(NULL, to, &answer, 0, 0), EINVAL);
	assert_errno(dgram_conn_agent_list(conn, to, NULL, 0, 0), EINVAL);
	assert_errno(dgram_conn_agent_find(conn, to, text_format("%064d", 0), &agent, 0, 0),
	             ENAMETOOLONG);
}
