/* The broker's own life: starting, stopping, dying, and running short of descriptors. */
#include "tests/rig/rig.h"

static void check_bus_works(void)
{
	dgram_conn *conn = dgram_open(NULL, 0);

	assert_non_null(conn);
	send_text(conn, 7, 0, "works");
	expect_text(conn, 7, "works");
	dgram_close(conn);
}

TEST(a_killed_broker_starts_again_with_no_cleanup)
{
	bus_kill();
	assert_true(file_exists(bus_socket()));
	bus_restart();
	check_bus_works();
}

TEST(a_stopped_broker_takes_its_files_away)
{
	bus_stop();
	assert_false(file_exists(bus_socket()));
	assert_false(file_exists(text_format("%s.lock", bus_socket())));
}

TEST(a_second_broker_on_the_path_gives_way)
{
	struct process *second = RUN("dgramd");

	assert_int_equal(second->code, 1);
	assert_contains(process_err(second), bus_socket());
	check_bus_works();
}

static bool broker_answers(void)
{
	dgram_conn *conn = dgram_open(NULL, 0);
	bool answered = conn;

	dgram_close(conn);
	return answered;
}

TEST(of_two_brokers_started_at_once_one_stays, .no_bus = true)
{
	for (int round = 0; round < 10; round++) {
		struct process *brokers[] = { START("dgramd"), START("dgramd") };

		WAIT_UNTIL(!process_running(brokers[0]) || !process_running(brokers[1]));

		int loser = brokers[0]->ended ? 0 : 1;

		assert_int_equal(brokers[loser]->code, 1);
		WAIT_UNTIL(broker_answers());

		/* Every other round starts from a stale socket. */
		if (round % 2 == 0)
			process_kill(brokers[1 - loser]);
		else
			process_succeed(process_stop(brokers[1 - loser]));
	}
}

TEST(a_broker_whose_files_were_replaced_leaves_the_new_ones_alone, .no_bus = true)
{
	static const char *const suffixes[] = { "", ".lock", ".roster", ".lifelines", ".demand/9" };
	struct process *old = START("dgramd");

	WAIT_UNTIL(broker_answers());
	shell("rm -r '%s'*", bus_socket());
	BUS_START(.config = "[port 9]\nunit = nine.service\n");
	send_text(bus_connect(), 9, 0, "kept");
	bus_settle();

	const char *before = shell("ls -iR '%s'*", bus_socket());

	process_succeed(process_stop(old));
	assert_string_equal(shell("ls -iR '%s'*", bus_socket()), before);
	for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++)
		assert_true(file_exists(text_format("%s%s", bus_socket(), suffixes[i])));
	expect_text(bus_connect(), 9, "kept");
}

TEST(lifelines_go_with_their_connections)
{
	const char *directory = text_format("%s.lifelines", bus_socket());
	dgram_conn *conn = bus_connect();
	int lifeline = dgram_conn_lifeline(conn, 0);

	process_kill(bus_start_holder(0, 7));
	bus_disconnect(conn);
	WAIT_UNTIL(directory_size(directory) == 2);
	assert_ok(close(lifeline));
	WAIT_UNTIL(directory_size(directory) == 1);
	bus_stop();
	assert_false(file_exists(directory));
}

TEST(an_end_is_held_back_while_the_lifeline_may_be_about_to_drop)
{
	dgram_conn *watcher = bus_connect(), *conn = dgram_open(NULL, 0);
	uint64_t id = stamp_of(conn).connection;
	int lifeline = dgram_conn_lifeline(conn, 0);

	assert_ok(dgram_conn_watch_connection(watcher, id, 0));

	uint64_t closed_at = clock_now();

	dgram_close(conn);
	assert_int_equal(expect_kind(watcher, DGRAM_ANY, DGRAM_ENDED).count, 1);
	assert_true(clock_now() >= closed_at + 100 * MILLISECOND);
	assert_ok(close(lifeline));
	assert_ok(dgram_conn_watch_connection(watcher, id, 0));
	assert_int_equal(expect_kind(watcher, DGRAM_ANY, DGRAM_ENDED).count, 0);
}

TEST(a_file_that_is_no_socket_is_left_alone, .no_bus = true)
{
	file_write(bus_socket(), "precious");
	assert_int_equal(RUN("dgramd")->code, 1);
	assert_string_equal(file_read(bus_socket()), "precious");
}

TEST(a_hundred_clients_meet_a_limit_of_64_descriptors, .no_bus = true)
{
	int clients[100];

	BUS_START(.descriptors = 64);
	/* Bare ones, because dgram_open() would wait for the handshake. */
	for (size_t i = 0; i < ARRAY_SIZE(clients); i++)
		clients[i] = bus_connect_bare();

	/* It still serves the clients that it has, and a broker that spun would never sleep. */
	for (int i = 0; i < 50; i++) {
		bus_settle();
		WAIT_UNTIL(task_asleep(bus_process()->pid));
	}
	for (size_t i = 0; i < ARRAY_SIZE(clients); i++)
		close(clients[i]);
	WAIT_UNTIL(broker_answers());
	check_bus_works();
	assert_in_range(text_count(bus_log(), "\n"), 1, 25);
}

static void receive_in_vain(void)
{
	char data[DGRAM_LEN];

	assert_errno(dgram_receive(8, NULL, data), ENOTCONN);
}

static void send_in_vain(void)
{
	char data[DGRAM_LEN] = "";

	while (dgram_send(7, 0, data) == 0)
		continue;
	assert_errno(-1, ENOTCONN);
}

static void call_in_vain(void)
{
	struct dgram_message answer;

	assert_errno(
		dgram_conn_call(dgram_default(), dgram_local(9), "", 0, &answer, 0, DGRAM_FOREVER),
		ECONNRESET);
}

TEST(no_wait_hangs_when_the_broker_dies, .config = "[port 7]\ndepth = 4\n")
{
	struct process *waiters[] = {
		LAUNCH(.function = receive_in_vain),
		LAUNCH(.function = send_in_vain),
		LAUNCH(.function = call_in_vain),
	};

	WAIT_UNTIL(bus_port(8).state == DGRAM_STATE_HELD && bus_port(9).queued == 1 &&
	           bus_port(7).queued >= 4 && bus_port(7).blocked == 1);
	bus_kill();
	for (size_t i = 0; i < ARRAY_SIZE(waiters); i++)
		process_succeed(waiters[i]);
}

TEST(a_handle_comes_back_with_its_ports_after_a_restart)
{
	dgram_conn *conn = bus_connect_bound(7);
	int fd = dgram_conn_fd(conn);

	bus_kill();
	bus_restart();
	assert_true(readable(fd, PATIENCE_MS));

	struct dgram_message notice = expect_kind(conn, DGRAM_ANY, DGRAM_RECONNECTED);

	assert_int_equal(notice.sender.connection, stamp_of(conn).connection);
	send_text(bus_connect(), 7, 0, "welcome back");
	assert_true(readable(fd, PATIENCE_MS));
	expect_text(conn, DGRAM_ANY, "welcome back");
}
