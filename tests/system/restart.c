/* What a restart of the broker keeps: ids, ports and watches always, and queues if it was clean. */
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "tests/rig/rig.h"

#define STREAM 60000

static void start_with_state(void)
{
	static const char *const flags[] = { "--state-dir", "state", NULL };

	BUS_START(.flags = flags);
}

static void crash_and_restart(void)
{
	bus_kill();
	bus_restart();
}

static void receive_stream(void)
{
	char data[DGRAM_LEN];

	for (unsigned number = 0; number < STREAM; number++) {
		assert_int_equal(dgram_receive(7, NULL, data), DGRAM_LEN);
		assert_int_equal(number_in(data), number);
		if (number % (STREAM / 6) == 0)
			child_pause();
	}
}

static void send_stream(void)
{
	for (unsigned number = 0; number < STREAM; number++) {
		char data[DGRAM_LEN] = "";

		memcpy(data, &number, sizeof(number));
		if (random_below(500) == 0)
			assert_ok(dgram_cork((int)random_below(2)));
		assert_ok(dgram_send(7, 0, data));
	}
	assert_ok(dgram_flush());
}

TEST(a_clean_stop_keeps_the_queues_with_their_stamps, .no_bus = true)
{
	start_with_state();

	dgram_conn *sender = bus_connect();
	struct dgram_stamp stamp = stamp_of(sender);

	send_text(sender, 7, 9, "kept");
	send_numbers(sender, 8, 0, 3000);
	bus_disconnect(sender);
	bus_restart();

	struct dgram_message message = expect_text(bus_connect(), 7, "kept");

	assert_int_equal(message.from.port, 9);
	assert_memory_equal(&message.sender, &stamp, sizeof(stamp));
	expect_numbers(bus_connect(), 8, 0, 3000);
}

TEST(saved_datagrams_are_not_delivered_again_after_a_crash, .no_bus = true)
{
	start_with_state();
	send_text(bus_connect(), 7, 0, "once");
	bus_restart();

	dgram_conn *receiver = bus_connect();

	expect_text(receiver, 7, "once");
	crash_and_restart();
	expect_nothing(receiver, 7);
}

TEST(what_was_read_ahead_at_a_clean_stop_comes_once, .no_bus = true)
{
	start_with_state();

	dgram_conn *receiver = bus_connect_bound(7);

	send_numbers(bus_connect(), 7, 0, 100);
	catch_up(receiver);
	expect_numbers(receiver, 7, 0, 10);
	bus_restart();
	expect_numbers(receiver, 7, 10, 90);
	expect_nothing(receiver, 7);
}

TEST(what_was_read_ahead_at_a_crash_is_not_thrown_away)
{
	dgram_conn *receiver = bus_connect_bound(7), *sender = bus_connect();

	send_numbers(sender, 7, 0, 100);
	catch_up(receiver);
	crash_and_restart();
	assert_ok(dgram_conn_flush(receiver, DGRAM_CONFIRM, PATIENCE_MS));
	send_numbers(sender, 7, 100, 5);
	expect_numbers(receiver, 7, 0, 105);
}

TEST(a_classic_stream_outlives_clean_restarts, .no_bus = true)
{
	start_with_state();

	struct process *sender = LAUNCH(.function = send_stream);
	struct process *receiver = LAUNCH(.function = receive_stream);

	for (int restarts = 0; restarts < 6; restarts++) {
		child_await_pause(receiver);
		process_thaw(receiver);
		bus_restart();
	}
	process_succeed(sender);
	process_succeed(receiver);
	assert_int_equal(bus_counter("queued"), 0);
}

TEST(gathered_datagrams_go_to_the_next_broker)
{
	dgram_conn *sender = bus_connect();

	for (int i = 0; i < 3; i++)
		assert_ok(try_send(sender, 7, 0, DGRAM_MORE, PATIENCE_MS));
	crash_and_restart();
	assert_ok(dgram_conn_flush(sender, DGRAM_CONFIRM, PATIENCE_MS));
	assert_int_equal(bus_port(7).queued, 3);
}

TEST(without_a_state_directory_the_loss_is_logged)
{
	send_numbers(bus_connect(), 7, 0, 12);
	bus_stop();
	assert_contains(bus_log(), "queued datagrams lost: 12");
}

TEST(a_restart_fails_a_call_and_counts_its_request, .no_bus = true)
{
	struct dgram_message answer;

	start_with_state();

	dgram_conn *caller = bus_connect();
	uint32_t call = start_call(caller, 7, "request", 0);

	bus_restart();
	assert_errno(dgram_conn_call_wait(caller, call, &answer, PATIENCE_MS), ECONNRESET);
	assert_int_equal(bus_counter("lost.restart"), 1);
	assert_int_equal(bus_port(7).queued, 0);
}

TEST(a_saved_reply_still_reaches_only_its_asker, .no_bus = true)
{
	start_with_state();

	dgram_conn *asker = bus_connect(), *server = bus_connect();

	for (uint64_t port = 8; port <= 9; port++) {
		send_text(asker, 7, port, "question");

		struct dgram_message request = expect_text(server, 7, "question");

		reply_text(server, &request, "answer");
	}
	bus_restart();
	expect_text(asker, 8, "answer");
	expect_nothing(bus_connect_bound(9), 9);
}

TEST(a_handle_is_told_and_keeps_its_id)
{
	dgram_conn *conn = bus_connect();
	uint64_t id = stamp_of(conn).connection;

	bus_restart();
	assert_int_equal(expect_kind(conn, DGRAM_ANY, DGRAM_RECONNECTED).sender.connection, id);
	crash_and_restart();
	assert_int_equal(expect_kind(conn, DGRAM_ANY, DGRAM_RECONNECTED).sender.connection, id);
	assert_true(stamp_of(bus_connect()).connection > id);
}

TEST(an_event_loop_is_led_through_a_restart)
{
	dgram_conn *conn = bus_connect_bound(7);
	struct dgram_message message = { 0 };
	int fd = dgram_conn_fd(conn);

	bus_kill();
	assert_true(readable(fd, PATIENCE_MS));
	assert_errno(dgram_conn_receive(conn, DGRAM_ANY, &message, 0, 0), EAGAIN);
	bus_restart();
	send_text(bus_connect(), 7, 0, "again");
	while (message.kind != DGRAM_DATAGRAM) {
		assert_true(readable(fd, PATIENCE_MS));
		if (dgram_conn_receive(conn, DGRAM_ANY, &message, 0, 0) < 0)
			assert_int_equal(errno, EAGAIN);
	}
	assert_string_equal(message.data, "again");
}

TEST(a_busy_holder_keeps_its_port_until_it_dies)
{
	struct process *holder = bus_start_holder(0, 7);
	uint64_t id = bus_port(7).holder.connection;
	dgram_conn *other = bus_connect();

	assert_ok(dgram_conn_watch_connection(other, id, 0));
	for (int round = 0; round < 3; round++) {
		if (round == 1)
			bus_kill();
		bus_restart();
		expect_kind(other, DGRAM_ANY, DGRAM_RECONNECTED);
		assert_errno(dgram_conn_bind(other, 7, 0), EADDRINUSE);
		assert_int_equal(bus_port(7).state, DGRAM_STATE_AWAY);
		expect_nothing(other, DGRAM_ANY);
	}
	process_kill(holder);
	assert_int_equal(expect_kind(other, DGRAM_ANY, DGRAM_ENDED).sender.connection, id);
	assert_ok(dgram_conn_bind(other, 7, 0));
}

TEST(a_holder_that_died_meanwhile_is_reported_to_its_watcher)
{
	struct process *holder = bus_start_holder(0, 7);
	dgram_conn *watcher = bus_connect();

	assert_ok(dgram_conn_watch_port(watcher, 7, 0));
	expect_kind(watcher, DGRAM_ANY, DGRAM_PORT_HELD);
	bus_kill();
	process_kill(holder);
	bus_restart();
	expect_kind(watcher, DGRAM_ANY, DGRAM_RECONNECTED);
	expect_kind(watcher, DGRAM_ANY, DGRAM_PORT_FREED);
	assert_int_equal(bus_port(7).state, DGRAM_STATE_FREE);
}

TEST(a_lower_quota_takes_no_port_from_a_holder_that_is_away)
{
	dgram_conn *holder = bus_connect_bound(7);

	assert_ok(dgram_conn_bind(holder, 8, 0));
	bus_stop();
	BUS_START(.config = "[quota]\nports = 1\n");
	assert_int_equal(bus_port(7).state, DGRAM_STATE_AWAY);
	assert_int_equal(bus_port(8).state, DGRAM_STATE_AWAY);
}

TEST(closing_or_unbinding_after_a_restart_frees_the_port)
{
	dgram_conn *closer = dgram_open(NULL, 0), *unbinder = bus_connect_bound(8);

	assert_ok(dgram_conn_bind(closer, 7, 0));
	crash_and_restart();
	dgram_close(closer);
	assert_ok(dgram_conn_unbind(unbinder, 8));
	assert_int_equal(bus_port(7).state, DGRAM_STATE_FREE);
	assert_int_equal(bus_port(8).state, DGRAM_STATE_FREE);
}

TEST(a_handle_closed_while_the_broker_was_away_ends_at_the_next_open)
{
	dgram_conn *conn = dgram_open(NULL, 0);

	assert_ok(dgram_conn_bind(conn, 7, 0));
	bus_stop();
	dgram_close(conn);
	bus_restart();
	assert_int_equal(bus_port(7).state, DGRAM_STATE_FREE);
}

static void hold_7_and_exec(void)
{
	assert_ok(dgram_bind(7));
	child_pause();
	execlp("dgramctl", "dgramctl", "receive", "7", "--count", "1", NULL);
	FAIL("cannot run dgramctl");
}

TEST(a_process_that_has_run_exec_can_have_its_port_again)
{
	struct process *holder = child_run_to_pause(0, hold_7_and_exec);

	bus_restart();
	send_text(bus_connect(), 7, 0, "for the new program");
	process_thaw(holder);
	assert_string_equal(process_out(process_succeed(holder)), "for the new program\n");
}

static void come_back_as_alice(void)
{
	assert_ok(dgram_bind(7));
	child_pause();
	assert_ok(setuid(ALICE));
	assert_ok(dgram_conn_flush(dgram_default(), DGRAM_CONFIRM, PATIENCE_MS));
	assert_ok(dgram_bind(7));
	assert_int_equal(stamp_of(dgram_default()).uid, ALICE);
}

TEST(a_process_that_has_changed_its_user_comes_back_as_that_user, .needs_root = true)
{
	struct process *holder = child_run_to_pause(0, come_back_as_alice);

	bus_restart();
	process_thaw(holder);
	process_succeed(holder);
}

static void receive_without_a_page(void)
{
	assert_ok(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 65536, 65536 }));
	expect_numbers(dgram_default(), 7, 0, 1);
	catch_up(dgram_default());
	child_pause();
	expect_numbers(dgram_default(), 7, 1, 5);
}

TEST(a_process_that_may_not_make_a_page_receives_nothing_twice, .no_bus = true)
{
	start_with_state();
	send_numbers(bus_connect(), 7, 0, 5);

	struct process *receiver = child_run_to_pause(0, receive_without_a_page);

	bus_restart();
	send_numbers(bus_connect(), 7, 5, 1);
	process_thaw(receiver);
	process_succeed(receiver);
}

TEST(without_the_roster_a_handle_is_told_what_it_lost)
{
	dgram_conn *conn = bus_connect_bound(7);
	uint64_t id = stamp_of(conn).connection;

	bus_kill();
	file_write(text_format("%s.roster", bus_socket()), "damaged");
	bus_restart();
	assert_contains(bus_log(), "not a roster");
	bus_connect_bound(7);
	assert_int_not_equal(expect_kind(conn, DGRAM_ANY, DGRAM_RECONNECTED).sender.connection, id);

	struct dgram_message lost = expect_kind(conn, DGRAM_ANY, DGRAM_NOT_RESTORED);

	assert_int_equal(lost.to.port, 7);
	assert_int_equal(lost.error, EADDRINUSE);
}

TEST(a_damaged_or_newer_file_is_refused_and_left, .no_bus = true)
{
	static const char *const cases[][2] = {
		{ "", "state/queues: it is damaged" },
		{ "DGRMQUEU\2\1\1\1 and more", "state/queues: a newer dgramd" },
	};

	assert_ok(mkdir("state", 0700));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		file_write("state/queues", cases[i][0]);

		struct process *broker = RUN("dgramd", "--state-dir", "state");

		assert_int_equal(broker->code, 1);
		assert_contains(process_err(broker), cases[i][1]);
		assert_string_equal(file_read("state/queues"), cases[i][0]);
		assert_false(file_exists(bus_socket()));
	}
}

TEST(a_state_directory_serves_one_broker, .no_bus = true)
{
	start_with_state();
	assert_contains(process_err(RUN("dgramd", "--socket", "other", "--state-dir", "state")),
	                "another broker has it");
}

TEST(a_full_disk_at_the_stop_is_reported_with_the_count, .no_bus = true)
{
	struct process *broker = START("dgramd", "--state-dir", "state");
	dgram_conn *sender;

	WAIT_UNTIL((sender = dgram_open(NULL, 0)));
	send_numbers(sender, 7, 0, 100);
	dgram_close(sender);
	assert_ok(prlimit(broker->pid, RLIMIT_FSIZE, &(struct rlimit){ 4096, 4096 }, NULL));
	assert_ok(kill(broker->pid, SIGTERM));
	assert_int_equal(process_finish(broker)->code, 1);
	assert_contains(process_err(broker), "queued datagrams lost: 100");
	assert_int_equal(directory_size("state"), 0);
}
