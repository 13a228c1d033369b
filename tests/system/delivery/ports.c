/* Points 1 and 2 of the delivery contract: what a port is, and who holds it. */
#include <signal.h>

#include "tests/rig/rig.h"

TEST(all_hundred_bytes_arrive_with_their_source, .classic = true)
{
	char sent[DGRAM_LEN];
	char received[DGRAM_LEN];
	short source = 0;

	for (size_t i = 0; i < DGRAM_LEN; i++)
		sent[i] = (char)(i % 10 == 0 ? 0 : random_next());
	assert_int_equal(dgram_send(7, 8, sent), 0);
	assert_int_equal(dgram_receive(7, &source, received), DGRAM_LEN);
	assert_memory_equal(received, sent, DGRAM_LEN);
	assert_int_equal(source, 8);
}

TEST(ports_run_from_1_to_65535)
{
	dgram_conn *conn = bus_connect();

	send_text(conn, 1, DGRAM_PORT_MAX, "lowest");
	send_text(conn, DGRAM_PORT_MAX, 1, "highest");
	assert_int_equal(expect_text(conn, 1, "lowest").from.port, DGRAM_PORT_MAX);
	assert_int_equal(expect_text(conn, DGRAM_PORT_MAX, "highest").from.port, 1);
}

TEST(a_short_is_read_as_unsigned, .classic = true)
{
	dgram_conn *peer = bus_connect();
	char data[DGRAM_LEN];
	short source = 0;

	send_text(peer, 40000, 40001, "there");
	assert_ok(dgram_receive((short)40000, &source, data));
	assert_true(source < 0);
	assert_ok(dgram_send(source, (short)40000, data));
	assert_int_equal(expect_text(peer, 40001, "there").from.port, 40000);
}

TEST(source_port_0_wants_no_reply)
{
	dgram_conn *conn = bus_connect();

	send_text(conn, 7, 0, "just so you know");

	struct dgram_message message = expect_text(conn, 7, "just so you know");

	assert_int_equal(message.from.port, 0);
	assert_errno(dgram_conn_reply(conn, &message, "", 0, 0), EDESTADDRREQ);
}

TEST(a_receive_binds_its_port)
{
	dgram_conn *holder = bus_connect();

	expect_nothing(holder, 7);
	assert_int_equal(bus_port(7).holder.connection, stamp_of(holder).connection);
}

TEST(a_second_binder_is_refused, .classic = true)
{
	char data[DGRAM_LEN];

	bus_connect_bound(7);
	assert_errno(dgram_conn_bind(bus_connect(), 7, 0), EADDRINUSE);
	assert_errno(dgram_bind(7), EADDRINUSE);
	assert_errno(dgram_receive(7, NULL, data), EADDRINUSE);
}

TEST(one_unbind_undoes_any_number_of_binds, .classic = true)
{
	assert_ok(dgram_bind(7));
	assert_ok(dgram_bind(7));
	assert_ok(dgram_unbind(7));
	assert_errno(dgram_unbind(7), ENOENT);
	bus_connect_bound(7);
}

TEST(only_the_holder_can_unbind)
{
	dgram_conn *holder = bus_connect_bound(7);

	assert_errno(dgram_conn_unbind(bus_connect(), 7), ENOENT);
	assert_int_equal(bus_port(7).holder.connection, stamp_of(holder).connection);
}

TEST(a_death_that_the_broker_has_not_seen_yet_frees_the_port)
{
	dgram_conn *heir = bus_connect();
	struct process *holder = bus_start_holder(0, 7);

	assert_ok(kill(holder->pid, SIGKILL));
	assert_ok(dgram_conn_bind(heir, 7, 0));
	process_finish(holder);
}

TEST(a_service_killed_200_times_regains_its_port_each_time)
{
	struct process *service = bus_start_holder(0, 7);

	for (int i = 0; i < 200; i++) {
		struct process *dying = service;

		assert_ok(kill(dying->pid, SIGKILL));
		service = bus_start_holder(0, 7);
		process_finish(dying);
	}
	assert_int_equal(bus_port(7).holder.pid, service->pid);
}

static void serve_once(void)
{
	char data[DGRAM_LEN];
	short source = 0;

	assert_ok(dgram_receive(7, &source, data));
	assert_ok(dgram_send(source, 7, data));
}

static void bind_then_daemonize(void)
{
	assert_ok(dgram_bind(7));
	assert_ok(daemon(true, true));
	serve_once();
}

TEST(a_holder_can_become_a_daemon)
{
	dgram_conn *client = bus_connect();

	send_text(client, 7, 8, "still there?");
	child_run(0, bind_then_daemonize);
	expect_text(client, 8, "still there?");
}

static void outlast_the_usual_grace(void)
{
	assert_ok(dgram_bind(7));
	if (fork() == 0)
		serve_once();
	else
		child_pause();
}

TEST(a_bind_by_the_holders_child_waits_longer_than_any_other)
{
	dgram_conn *outsider = bus_connect();
	uint64_t connections = bus_counter("connections");
	struct process *parent = child_run_to_pause(0, outlast_the_usual_grace);

	WAIT_UNTIL(bus_counter("connections") == connections + 2);
	assert_errno(dgram_conn_bind(outsider, 7, 0), EADDRINUSE);
	process_kill(parent);
	send_text(outsider, 7, 8, "inherited?");
	expect_text(outsider, 8, "inherited?");
}

static void bind_in_vain(void)
{
	assert_errno(dgram_bind(7), EADDRINUSE);
}

TEST(the_child_of_a_holder_that_stays_is_refused)
{
	bus_connect_bound(7);
	child_run(0, bind_in_vain);
}
