/* Descriptors that go with datagrams. A pipe's end of file shows that every copy is closed. */
#include <fcntl.h>
#include <sys/resource.h>

#include "protocol/frame.h"
#include "tests/rig/rig.h"
#include "util/error_name.h"
#include "util/socket.h"

static int ends[2], copies[DGRAM_FDS_MAX + 1];

static void open_pipe(void)
{
	assert_ok(pipe2(ends, O_CLOEXEC));
	for (size_t i = 0; i < ARRAY_SIZE(copies); i++)
		copies[i] = ends[1];
}

static void expect_all_closed(void)
{
	char byte;

	close(ends[1]);
	WAIT_UNTIL(bus_counter("descriptors") == 0);
	assert_int_equal(read(ends[0], &byte, 1), 0);
	close(ends[0]);
}

static dgram_conn *connect_accepting(uint64_t port)
{
	dgram_conn *conn = bus_connect();

	assert_ok(dgram_conn_bind(conn, port, DGRAM_ACCEPT_FDS));
	return conn;
}

static int send_pipe(dgram_conn *conn, uint64_t port, size_t count)
{
	return dgram_conn_send_fds(conn, dgram_local(port), 0, "pipe", 4, copies, count, 0,
	                           PATIENCE_MS);
}

static void use_pipe(struct dgram_message message, size_t count)
{
	char byte;

	assert_int_equal(message.fd_count, count);
	for (size_t i = 0; i < count; i++) {
		assert_int_equal(fcntl(message.fds[i], F_GETFD), FD_CLOEXEC);
		assert_int_equal(write(message.fds[i], "x", 1), 1);
		assert_int_equal(read(ends[0], &byte, 1), 1);
	}
	fds_close(message.fds, count);
}

TEST(descriptors_arrive_in_their_place_among_datagrams)
{
	dgram_conn *receiver = connect_accepting(7), *sender = bus_connect();

	open_pipe();
	assert_ok(dgram_conn_send(sender, dgram_local(7), 0, "before", 6, DGRAM_MORE, PATIENCE_MS));
	assert_ok(send_pipe(sender, 7, DGRAM_FDS_MAX));
	assert_ok(send_pipe(sender, 7, 1));
	send_text(sender, 7, 0, "after");
	assert_int_equal(expect_text(receiver, 7, "before").fd_count, 0);
	use_pipe(expect_text(receiver, 7, "pipe"), DGRAM_FDS_MAX);
	use_pipe(expect_text(receiver, DGRAM_ANY, "pipe"), 1);
	expect_text(receiver, 7, "after");
	expect_all_closed();
}

TEST(a_port_that_did_not_ask_refuses_at_once)
{
	dgram_conn *receiver = bus_connect_bound(7), *sender = bus_connect();

	open_pipe();
	assert_errno(send_pipe(sender, 7, 1), EOPNOTSUPP);
	assert_errno(send_pipe(sender, 8, 1), EOPNOTSUPP);
	assert_errno(dgram_conn_send_fds(sender, (struct dgram_address){ .port = 7, .site = 2 }, 0,
	                                 "", 0, copies, 1, 0, PATIENCE_MS),
	             EOPNOTSUPP);
	assert_int_equal(bus_counter("refused.descriptors"), 3);
	assert_ok(dgram_conn_bind(receiver, 7, DGRAM_ACCEPT_FDS));
	assert_errno(send_pipe(sender, 7, DGRAM_FDS_MAX + 1), ETOOMANYREFS);
	assert_errno(dgram_conn_send_fds(sender, dgram_local(7), 0, "", 0, &(int){ -1 }, 1, 0,
	                                 PATIENCE_MS),
	             EBADF);
	assert_ok(send_pipe(sender, 7, 1));
	use_pipe(expect_text(receiver, 7, "pipe"), 1);
	expect_all_closed();
}

static void echo_descriptors(void)
{
	dgram_conn *conn = dgram_default();

	assert_ok(dgram_conn_bind(conn, 7, DGRAM_ACCEPT_FDS));
	child_pause();
	for (int round = 0; round < 2; round++) {
		struct dgram_message request = expect_text(conn, 7, "pipe");

		if (dgram_conn_reply_fds(conn, &request, "back", 4, request.fds, request.fd_count,
		                         0) < 0)
			reply_text(conn, &request, error_name(errno));
		fds_close(request.fds, request.fd_count);
	}
}

TEST(an_answer_carries_them_only_to_a_caller_that_asked)
{
	struct process *server = child_run_to_pause(0, echo_descriptors);
	dgram_conn *caller = bus_connect();
	struct dgram_message answer;

	open_pipe();
	process_thaw(server);
	assert_ok(dgram_conn_call_fds(caller, dgram_local(7), "pipe", 4, copies, 3, &answer,
	                              DGRAM_ACCEPT_FDS, PATIENCE_MS));
	use_pipe(answer, 3);
	assert_ok(dgram_conn_call_fds(caller, dgram_local(7), "pipe", 4, copies, 3, &answer, 0,
	                              PATIENCE_MS));
	assert_string_equal(answer.data, "EOPNOTSUPP");
	process_succeed(server);
	expect_all_closed();
}

TEST(descriptors_count_against_the_sender_until_received, .config = "[quota]\ndescriptors = 20\n")
{
	dgram_conn *receiver = connect_accepting(7), *sender = bus_connect();

	open_pipe();
	for (int round = 0; round < 40; round++) {
		assert_ok(send_pipe(sender, 7, 16));
		assert_errno(send_pipe(sender, 7, 5), EDQUOT);
		use_pipe(expect_text(receiver, 7, "pipe"), 16);
	}
	expect_all_closed();
}

TEST(a_broker_with_few_descriptors_keeps_some_for_clients, .no_bus = true)
{
	BUS_START(.descriptors = 128);

	dgram_conn *receiver = connect_accepting(7), *sender = bus_connect();

	open_pipe();
	while (send_pipe(sender, 7, 4) == 0)
		continue;
	assert_int_equal(errno, EDQUOT);
	assert_in_range(bus_counter("descriptors"), 16, 64);
	bus_connect();
	assert_true(dgram_conn_purge(receiver, 7, 0) > 0);
	expect_all_closed();
}

TEST(descriptors_outlive_a_holder_and_not_their_wait, .config = "[port 8]\nwait = 0.02\n")
{
	dgram_conn *holder = connect_accepting(7), *sender = bus_connect();

	open_pipe();
	assert_ok(dgram_conn_bind(holder, 8, DGRAM_ACCEPT_FDS));
	assert_ok(dgram_conn_bind(holder, 9, DGRAM_ACCEPT_FDS));
	for (uint64_t port = 7; port <= 9; port++)
		assert_ok(send_pipe(sender, port, 2));
	catch_up(holder);
	bus_disconnect(holder);
	use_pipe(expect_text(connect_accepting(7), 7, "pipe"), 2);
	expect_nothing(bus_connect_bound(9), 9);
	expect_all_closed();
	assert_int_equal(bus_counter("lost.expired"), 1);
	assert_int_equal(bus_counter("lost.refused"), 1);
}

TEST(the_descriptors_of_an_answer_go_with_a_caller_that_ends)
{
	dgram_conn *server = bus_connect_bound(7), *caller = bus_connect();

	open_pipe();
	start_call(caller, 7, "question", DGRAM_ACCEPT_FDS);

	struct dgram_message request = expect_text(server, 7, "question");

	assert_ok(dgram_conn_reply_fds(server, &request, "", 0, copies, 2, 0));
	bus_disconnect(caller);
	assert_errno(dgram_conn_reply_fds(server, &request, "", 0, copies, 2, 0), EPIPE);
	expect_all_closed();
}

TEST(a_receiver_at_its_limit_gets_an_error_and_loses_nothing)
{
	dgram_conn *receiver = connect_accepting(7);
	struct dgram_message message;
	struct rlimit limit;

	open_pipe();
	assert_ok(send_pipe(bus_connect(), 7, DGRAM_FDS_MAX));

	size_t before = process_descriptors(getpid());

	assert_ok(getrlimit(RLIMIT_NOFILE, &limit));
	assert_ok(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ before + 4, limit.rlim_max }));
	assert_errno(dgram_conn_receive(receiver, 7, &message, 0, PATIENCE_MS), EMFILE);
	assert_errno(dgram_conn_receive(receiver, DGRAM_ANY, &message, 0, PATIENCE_MS), EMFILE);
	assert_ok(setrlimit(RLIMIT_NOFILE, &limit));
	assert_int_equal(process_descriptors(getpid()), before);
	use_pipe(expect_text(receiver, 7, "pipe"), DGRAM_FDS_MAX);
	expect_all_closed();
}

TEST(a_restart_counts_their_datagrams_as_lost, .no_bus = true)
{
	BUS_START(.flags = ARGV("--state-dir", "state"));

	dgram_conn *receiver = connect_accepting(7), *sender = bus_connect();

	open_pipe();
	assert_ok(send_pipe(sender, 7, 1));
	send_text(sender, 7, 0, "plain");
	bus_restart();
	expect_text(receiver, 7, "plain");
	assert_int_equal(bus_counter("lost.restart"), 1);
	assert_ok(send_pipe(sender, 7, 1));
	use_pipe(expect_text(receiver, 7, "pipe"), 1);
	expect_all_closed();
}

static void raw_put(int fd, struct frame frame)
{
	assert_ok(socket_send_fd(fd, &frame, sizeof(frame), -1));
	bus_settle();
}

TEST(fetches_that_are_never_read_stay_on_their_account, .config = "[quota]\nfetched = 32\n")
{
	int fd = bus_connect_bare();
	dgram_conn *sender = bus_connect(), *receiver = connect_accepting(8);
	struct dgram_message message;

	open_pipe();
	raw_put(fd, (struct frame){ .type = FRAME_HELLO, .hello = { WIRE_MAGIC, WIRE_VERSION } });
	raw_put(fd,
	        (struct frame){ .type = FRAME_BIND, .flags = FRAME_ACCEPT_DESCRIPTORS, .to = 7 });
	assert_ok(send_pipe(sender, 7, 16));
	assert_ok(send_pipe(sender, 8, 1));
	for (int i = 0; i < 10; i++)
		raw_put(fd, (struct frame){ .type = FRAME_FETCH, .to = 7 });
	assert_ok(shutdown(fd, SHUT_WR));
	assert_int_equal(dgram_conn_purge(sender, 7, 0), 1);
	assert_errno(dgram_conn_receive(receiver, 8, &message, 0, PATIENCE_MS), EDQUOT);
	close(fd);
	WAIT_UNTIL(dgram_conn_receive(receiver, 8, &message, 0, PATIENCE_MS) == 0);
	use_pipe(message, 1);
	expect_all_closed();
}

TEST(a_connection_to_the_bus_cannot_be_sent)
{
	AUTO_CLOSE int fd = bus_connect_bare();

	assert_errno(dgram_conn_send_fds(connect_accepting(7), dgram_local(7), 0, "", 0, &fd, 1, 0,
	                                 PATIENCE_MS),
	             EINVAL);
}

TEST(a_monitor_is_told_of_them_and_gets_none)
{
	dgram_conn *monitor = bus_connect(), *receiver = connect_accepting(7);

	open_pipe();
	assert_ok(dgram_conn_watch_traffic(monitor, 7, 0));
	assert_ok(send_pipe(receiver, 7, 2));

	struct dgram_message seen = expect_kind(monitor, DGRAM_ANY, DGRAM_SEEN);

	assert_int_equal(seen.count, 1);
	assert_int_equal(seen.fd_count, 0);
	use_pipe(expect_text(receiver, 7, "pipe"), 2);
	expect_all_closed();
}

/* Much is queued for the caller, so the broker has yet to write the answer when CANCEL comes. */
TEST(those_of_an_answer_to_an_abandoned_call_are_closed)
{
	static char filler[WIRE_PACKET_FRAMES][DGRAM_LEN];
	dgram_conn *server = bus_connect_bound(7), *caller = bus_connect();

	open_pipe();
	for (uint64_t port = 10; port < 110; port++)
		assert_ok(dgram_conn_bind(caller, port, 0));

	uint32_t call = start_call(caller, 7, "question", DGRAM_ACCEPT_FDS);
	struct dgram_message request = expect_text(server, 7, "question");

	for (uint64_t port = 10; port < 110; port++)
		assert_int_equal(dgram_conn_send_batch(server, dgram_local(port), 0, filler,
		                                       ARRAY_SIZE(filler), 0, PATIENCE_MS),
		                 ARRAY_SIZE(filler));
	assert_ok(dgram_conn_reply_fds(server, &request, "", 0, copies, 2, 0));
	process_freeze(bus_process());
	assert_ok(dgram_conn_call_cancel(caller, call));
	process_thaw(bus_process());
	WAIT_UNTIL((catch_up(caller), bus_counter("descriptors") == 0));
	expect_all_closed();
}

TEST(callers_that_never_read_use_up_only_their_own_quota, .needs_root = true,
     .config = "[quota]\ndescriptors = 4\n")
{
	dgram_conn *server = bus_connect_bound(7);
	dgram_conn *callers[] = { bus_connect_as(ALICE, 0), bus_connect_as(BOB, 0) };

	open_pipe();
	for (size_t i = 0; i < ARRAY_SIZE(callers); i++) {
		start_call(callers[i], 7, "first", DGRAM_ACCEPT_FDS);
		start_call(callers[i], 7, "second", DGRAM_ACCEPT_FDS);

		struct dgram_message first = expect_text(server, 7, "first");
		struct dgram_message second = expect_text(server, 7, "second");

		assert_ok(dgram_conn_reply_fds(server, &first, "", 0, copies, 4, 0));
		assert_errno(dgram_conn_reply_fds(server, &second, "", 0, copies, 1, 0), EDQUOT);
	}
	bus_disconnect(callers[0]);
	bus_disconnect(callers[1]);
	expect_all_closed();
}
