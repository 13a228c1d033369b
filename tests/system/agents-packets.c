/* Packet mode: whose answer is whose, unprompted packets, and those who stall or go. */
#include "formats/agents.h"
#include "tests/paths.h"
#include "tests/system/agents.h"

static int echo_join(const char *config)
{
	gateway_start(config);
	return agent_join("echo");
}

/* Waits until the gateway has dealt with this many datagrams at the agent's port. */
static void await_received(uint64_t count)
{
	WAIT_UNTIL(bus_port(ECHO).received == count && agent_connected("echo"));
}

/* One step of the protocol by hand, for a client that then does not play its part. */
static uint32_t step_start(dgram_conn *conn, struct agent_datagram datagram)
{
	char data[DGRAM_LEN];
	uint32_t call;

	agent_datagram_encode(data, &datagram);
	assert_ok(dgram_conn_call_start(conn, dgram_local(ECHO), data, sizeof(data), &call, 0));
	return call;
}

static enum agent_status step_status(dgram_conn *conn, uint32_t call)
{
	struct dgram_message answer;

	assert_ok(dgram_conn_call_wait(conn, call, &answer, PATIENCE_MS));
	return agent_datagram_decode(answer.data).status;
}

static uint32_t upload_announce(dgram_conn *conn, uint64_t ticket, size_t size)
{
	struct agent_datagram call = { AGENT_CALL, .size = (uint32_t)size, .ticket = ticket };

	assert_ok(dgram_conn_unique(conn, &call.port, 0));
	return step_start(conn, call);
}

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

TEST(a_call_waits_for_the_gateway_and_the_agent)
{
	struct process *call = call_start("echo", "early");

	await_log(call, "waiting for dgram-agents");
	gateway_start(ECHO_ENTRY);
	await_log(call, "waiting for echo to connect");

	AUTO_CLOSE int fd = agent_join("echo");

	hear(fd, "early");
	say(fd, "late");
	assert_string_equal(call_result(call), "late");
}

TEST(a_caller_can_refuse_to_wait)
{
	const struct launch refusing = { ARGV("dgramctl", "agent", "call", "--no-wait", "echo"),
		                         .input = "x" };

	assert_fails(process_start(&refusing), 1, "no dgram-agents holds port 7062");
	gateway_start(ECHO_ENTRY);
	assert_false(agent_connected("echo"));
	assert_fails(process_start(&refusing), 1, "it is not connected");

	/* The same while the port is held for what an agent left behind. */
	int fd = agent_join("echo");

	say(fd, "left behind");
	agent_leave(fd, "echo");
	assert_fails(process_start(&refusing), 1, "it is not connected");
	assert_string_equal(DGRAMCTL("agent", "receive", "--no-wait", "echo"), "left behind");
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

TEST(a_stalled_client_does_not_hold_up_the_others)
{
	AUTO_CLOSE int fd = echo_join("patience = 600\n" ECHO_ENTRY);
	const char *large = text_format("%0100000d", 7);
	dgram_conn *stalled = bus_connect();

	for (uint64_t ticket = 0; ticket < 3; ticket++)
		upload_announce(stalled, ticket, 16 * MIB);
	await_received(3);

	struct process *frozen = call_start("echo", large);

	hear(fd, large);
	process_freeze(frozen);
	say(fd, large);

	struct process *other = call_start("echo", large);

	hear(fd, large);
	say(fd, large);
	assert_string_equal(call_result(other), large);
	process_thaw(frozen);
	assert_string_equal(call_result(frozen), large);
}

TEST(a_stalled_client_loses_all_its_calls_at_once)
{
	AUTO_CLOSE int fd = echo_join("patience = 0.3\n" ECHO_ENTRY);
	dgram_conn *conn = bus_connect();
	uint32_t calls[3];

	process_freeze(gateway);
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
		calls[i] = upload_announce(conn, i, 16 * MIB);
	assert_ok(dgram_conn_flush(conn, DGRAM_CONFIRM, PATIENCE_MS));
	process_thaw(gateway);
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
		assert_int_equal(step_status(conn, calls[i]), AGENT_BROKEN);
	assert_int_equal(text_count(process_err(gateway), "it stalled in mid-transfer"), 1);
	expect_service(fd, "echo");
}

TEST(a_client_that_does_not_fetch_loses_its_other_requests_too)
{
	AUTO_CLOSE int fd = echo_join("patience = 0.5\n" ECHO_ENTRY);
	dgram_conn *conn = bus_connect();
	uint32_t receive = step_start(conn, (struct agent_datagram){ AGENT_RECEIVE, .ticket = 1 });
	uint32_t calls[2];

	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		calls[i] =
			step_start(conn, (struct agent_datagram){ AGENT_CALL, .size = 1,
		                                                  .ticket = 2 + i, .data = "?" });
		hear(fd, "?");
	}

	struct process *other = call_start("echo", "other");

	hear(fd, "other");
	packet_write(fd, pattern(1000), 1000);
	assert_int_equal(step_status(conn, calls[0]), AGENT_OFFERED);
	assert_int_equal(step_status(conn, calls[1]), AGENT_BROKEN);
	assert_int_equal(step_status(conn, receive), AGENT_BROKEN);
	say(fd, "for the stalled");
	say(fd, "for the other");
	assert_string_equal(call_result(other), "for the other");
}

TEST(a_slow_bus_slows_the_agent_and_loses_nothing)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	dgram_conn *conn = bus_connect();
	const char *packet = pattern(MIB);
	size_t whole = agent_flood(fd, "echo", packet, MIB) / (MIB + 4);

	AWAIT_LOG("echo is held up by its unprompted packets");
	/* Its account, and what the kernel holds. */
	assert_in_range(whole, 32, 80);
	while (whole-- > 0)
		expect_unprompted(conn, ECHO, packet, MIB);
}

TEST(agents_share_a_bound_that_small_packets_do_not_feel)
{
	gateway_start("memory = 32\n" ECHO_ENTRY
	              "[agent hog]\nport = 401\n[agent next]\nport = 402\n");

	AUTO_CLOSE int small = agent_join("echo");
	AUTO_CLOSE int hog = agent_join("hog");
	AUTO_CLOSE int next = agent_join("next");
	dgram_conn *conn = bus_connect();
	const char *packet = pattern(16 * MIB);
	void *none;

	packet_write(hog, packet, 16 * MIB);
	packet_write(next, packet, MIB);
	expect_service(small, "echo");
	assert_errno(dgram_conn_agent_receive(conn, dgram_local(402), &none, 0, 200), ETIMEDOUT);
	expect_unprompted(conn, 401, packet, 16 * MIB);
	expect_unprompted(conn, 402, packet, MIB);
}

TEST(an_agent_that_dies_while_held_up_frees_its_id)
{
	int fd = echo_join("patience = 0.5\n" ECHO_ENTRY);

	agent_flood(fd, "echo", pattern(MIB), MIB);
	assert_ok(setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){ 1, 0 },
	                     sizeof(struct linger)));
	agent_leave(fd, "echo");
	AWAIT_LOG("its last packets are lost");
}

TEST(one_user_has_a_limit_of_requests)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	dgram_conn *greedy = bus_connect();
	uint32_t last = 0;

	for (uint64_t ticket = 0; ticket <= 1024; ticket++)
		last = step_start(greedy,
		                  (struct agent_datagram){ AGENT_RECEIVE, .ticket = ticket });
	assert_int_equal(step_status(greedy, last), AGENT_BUSY);
	expect_nothing(greedy, DGRAM_ANY);
	bus_disconnect(greedy);
	expect_service(fd, "echo");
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

TEST(dgramctl_names_each_mistake)
{
	gateway_start(ECHO_ENTRY "[agent raw]\nport = 401\nmode = datagram\n");
	assert_false(agent_connected("echo"));
	assert_fails(call_start("nobody", "x"), 1, "no such id");
	assert_fails(call_start("raw", "x"), 1, "'dgramctl call 401'");
	assert_fails(call_start("echo", ""), 1, "standard input is empty");
	assert_fails(START("sh", "-c", "head -c 16777217 /dev/zero | dgramctl agent call echo"), 1,
	             "too long");
	assert_fails(START("sh", "-c", "echo 4 | dgramctl agent call --hex echo"), 1, "two digits");
	assert_fails(START("dgramctl", "agent", "receive", "echo", "--timeout", "0.02"), 3,
	             "timed out");
	assert_string_equal(DGRAMCTL("agent", "list"), "ID    PORT  MODE      STATE\n"
	                                               "echo   400  packet    absent\n"
	                                               "raw    401  datagram  absent\n");
}

TEST(dgramctl_speaks_hexadecimal_and_the_monitor_decodes)
{
	AUTO_CLOSE int fd = echo_join(ECHO_ENTRY);
	struct process *monitor = START("dgramctl", "monitor", "400");

	WAIT_UNTIL((send_text(bus_connect(), ECHO, 0, "ready?"),
	            strstr(process_out(monitor), "ready?")));

	struct process *call = LAUNCH(.argv = ARGV("dgramctl", "agent", "call", "--hex", "echo"),
	                              .input = "68 69\n");

	hear(fd, "hi");
	packet_write(fd, "\0\377", 2);
	assert_string_equal(call_result(call), "00ff\n");
	await_output(monitor, "agents: call ticket=1 packet=\"hi\"");
}

TEST(the_agent_in_the_manual_works)
{
	assert_contains(file_read(SOURCE_DIRECTORY "/man/dgram-agents.7.scd"),
	                file_read(SOURCE_DIRECTORY "/examples/shout_agent.py"));
	gateway_start("[agent shout]\nport = 400\n");

	struct process *python = START("python3", SOURCE_DIRECTORY "/examples/shout_agent.py",
	                               text_format("%u", gateway_port));

	assert_string_equal(call_result(call_start("shout", "hello\n")), "HELLO\n");
	assert_string_equal(shell("yes | head -c 300000 | dgramctl agent call shout | grep -c Y"),
	                    "150000\n");
	process_succeed(process_stop(gateway));
	process_succeed(python);
}
