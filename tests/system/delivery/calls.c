/* Point 9 of the delivery contract: a request, its reply port, and who gets the answer. */
#include "tests/rig/rig.h"

#define FIRST_REPLY_PORT 49152

static void classic_echo(void)
{
	char data[DGRAM_LEN];
	short source = 0;

	for (;;) {
		assert_ok(dgram_receive(7, &source, data));
		assert_ok(dgram_send(source, 7, data));
	}
}

static struct dgram_message call_echo(dgram_conn *conn, uint64_t port, const char *text)
{
	struct dgram_message answer;

	assert_ok(dgram_conn_call(conn, dgram_local(port), text, strlen(text), &answer, 0,
	                          PATIENCE_MS));
	assert_string_equal(answer.data, text);
	return answer;
}

TEST(a_call_works_against_a_classic_server)
{
	struct process *server = LAUNCH(.function = classic_echo);
	dgram_conn *caller = bus_connect();

	for (int i = 0; i < 100; i++) {
		struct dgram_message answer = call_echo(caller, 7, text_format("call %d", i));

		assert_int_equal(answer.kind, DGRAM_ANSWER);
		assert_int_equal(answer.sender.pid, server->pid);
	}
}

TEST(a_call_works_against_another_users_classic_server, .needs_root = true)
{
	LAUNCH(.function = classic_echo, .uid = ALICE);
	assert_int_equal(call_echo(bus_connect(), 7, "hello").sender.uid, ALICE);
}

static struct dgram_message overheard;

static void answer_in_its_place(void)
{
	dgram_conn *conn = dgram_default();

	/* Whether each is refused at once or dropped later, none may arrive. */
	try_send(conn, overheard.from.port, 0, 0, PATIENCE_MS);
	try_send(conn, overheard.from.port, 7, 0, PATIENCE_MS);
	dgram_conn_reply(conn, &overheard, "forged", strlen("forged"), 0);
	assert_errno(dgram_conn_bind(conn, overheard.from.port, 0), EADDRINUSE);
}

TEST(no_other_user_can_answer_in_the_servers_place, .needs_root = true)
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	uint32_t call = start_call(caller, 7, "question", 0);

	overheard = expect_text(server, 7, "question");
	child_run(BOB, answer_in_its_place);
	expect_nothing(caller, DGRAM_ANY);

	/* Not even when the server's port has come free. */
	assert_ok(dgram_conn_unbind(server, 7));
	child_run(BOB, answer_in_its_place);
	expect_nothing(caller, DGRAM_ANY);
	reply_text(server, &overheard, "genuine");
	expect_answer(caller, call, "genuine");
}

TEST(a_reply_port_is_a_free_one_from_49152_up)
{
	dgram_conn *server = bus_connect_bound(FIRST_REPLY_PORT);

	send_text(server, FIRST_REPLY_PORT + 1, 0, "waiting for a holder");
	start_call(bus_connect(), 7, "question", 0);

	uint64_t port = expect_text(server, 7, "question").from.port;

	assert_in_range(port, FIRST_REPLY_PORT + 2, DGRAM_PORT_MAX);
	assert_int_equal(bus_port(port).state, DGRAM_STATE_REPLY);
}

TEST(a_send_to_a_reply_port_never_blocks)
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	uint32_t call = start_call(caller, 7, "question", 0);
	uint64_t port = expect_text(server, 7, "question").from.port;

	/* Not even for the round trip that a first send makes. */
	process_freeze(bus_process());
	assert_ok(try_send(server, port, 7, 0, 0));
	process_thaw(bus_process());
	expect_answer(caller, call, "try");
}

TEST(a_reply_port_is_reused_after_an_answer)
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	uint32_t calls[100];

	/* There are more calls here than reply ports. */
	for (int round = 0; round < 170; round++) {
		for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
			calls[i] = start_call(caller, 7, "question", DGRAM_MORE);
		assert_ok(dgram_conn_flush(caller, 0, PATIENCE_MS));
		for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
			struct dgram_message request = expect_text(server, 7, "question");

			assert_ok(dgram_conn_reply(server, &request, "", 0, DGRAM_MORE));
		}
		assert_ok(dgram_conn_flush(server, 0, PATIENCE_MS));
		for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
			expect_answer(caller, calls[i], "");
	}
}

TEST(a_late_reply_does_not_reach_a_later_call)
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	uint32_t call = start_call(caller, 7, "A", 0);
	struct dgram_message early = expect_text(server, 7, "A");
	struct dgram_message answer;

	assert_errno(dgram_conn_call_wait(caller, call, &answer, BRIEFLY_MS), ETIMEDOUT);
	assert_ok(dgram_conn_call_cancel(caller, call));
	call = start_call(caller, 7, "B", 0);

	struct dgram_message later = expect_text(server, 7, "B");

	assert_int_not_equal(later.from.port, early.from.port);
	send_text(server, early.from.port, 7, "classic reply to A");
	reply_text(server, &early, "reply to A");
	reply_text(server, &later, "reply to B");
	expect_answer(caller, call, "reply to B");
	assert_int_equal(bus_counter("lost.late"), 2);
}

TEST(a_reply_reaches_only_the_connection_that_asked)
{
	dgram_conn *asker = bus_connect_bound(8);
	dgram_conn *server = bus_connect();

	send_text(asker, 7, 8, "secret?");

	struct dgram_message request = expect_text(server, 7, "secret?");

	reply_text(server, &request, "queued when the asker goes");
	bus_settle();
	bus_disconnect(asker);

	dgram_conn *heir = bus_connect_bound(8);

	reply_text(server, &request, "sent after it has gone");
	expect_nothing(heir, 8);
	assert_int_equal(bus_counter("lost.orphaned"), 2);
}

TEST(a_reply_waits_for_an_asker_that_has_not_bound_its_port_yet)
{
	dgram_conn *asker = bus_connect();
	dgram_conn *server = bus_connect();

	send_text(asker, 7, 8, "question");

	struct dgram_message request = expect_text(server, 7, "question");

	reply_text(server, &request, "answer");
	bus_settle();
	assert_int_equal(expect_text(asker, 8, "answer").from.port, 7);
}

TEST(a_classic_reply_to_a_fixed_port_waits_for_its_next_holder)
{
	dgram_conn *asker = bus_connect_bound(8);

	send_text(asker, 7, 8, "left behind");
	bus_disconnect(asker);
	LAUNCH(.function = classic_echo);
	expect_text(bus_connect(), 8, "left behind");
}

static void relay_to_echo(void)
{
	dgram_conn *conn = dgram_default();

	for (;;) {
		struct dgram_message request = expect_kind(conn, 9, DGRAM_DATAGRAM);
		struct dgram_message answer = call_echo(conn, 7, request.data);

		reply_text(conn, &request, answer.data);
	}
}

TEST(a_server_makes_calls_of_its_own_while_requests_arrive)
{
	dgram_conn *caller = bus_connect();
	uint32_t calls[50];

	LAUNCH(.function = classic_echo);
	LAUNCH(.function = relay_to_echo);
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
		calls[i] = start_call(caller, 9, text_format("%zu", i), 0);
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		struct dgram_message answer = expect_kind(caller, DGRAM_ANY, DGRAM_ANSWER);

		assert_int_equal(answer.call, calls[i]);
		assert_int_equal(answer.error, 0);
		assert_string_equal(answer.data, text_format("%zu", i));
	}
}

TEST(answers_find_their_calls_in_any_order)
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	uint32_t calls[] = { start_call(caller, 7, "A", 0), start_call(caller, 8, "B", 0) };
	struct dgram_message first = expect_text(server, 7, "A");
	struct dgram_message second = expect_text(server, 8, "B");

	reply_text(server, &second, "b");
	reply_text(server, &first, "a");
	expect_answer(caller, calls[0], "a");
	expect_answer(caller, calls[1], "b");
	assert_errno(dgram_conn_call_wait(caller, calls[0], &first, 0), ENOENT);
	assert_errno(dgram_conn_call_cancel(caller, calls[1]), ENOENT);
}

TEST(a_call_to_a_full_port_waits_for_room, .config = "[port 7]\ndepth = 4\n")
{
	dgram_conn *caller = bus_connect();
	dgram_conn *server = bus_connect();
	unsigned count = fill_port(caller, 7);
	uint32_t call = start_call(caller, 7, "question", 0);

	expect_numbers(server, 7, 0, count);

	struct dgram_message request = expect_text(server, 7, "question");

	reply_text(server, &request, "answer");
	expect_answer(caller, call, "answer");
}

TEST(a_server_can_fail_one_call_and_keep_the_others)
{
	dgram_conn *server = bus_connect_bound(7), *caller = bus_connect();
	uint32_t calls[] = { start_call(caller, 7, "one", 0), start_call(caller, 7, "two", 0) };
	struct dgram_message first = expect_text(server, 7, "one"),
			     second = expect_text(server, 7, "two");

	assert_ok(dgram_conn_reply(server, &first, "", 0, DGRAM_FAIL));
	assert_errno(dgram_conn_call_wait(caller, calls[0], &first, PATIENCE_MS), EPIPE);
	reply_text(server, &second, "fine");
	expect_answer(caller, calls[1], "fine");
}
