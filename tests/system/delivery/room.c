/* A sender that asks to be told of room is told, whatever held it up, and not before. */
#include "tests/rig/rig.h"

#define FLOWS 60 /* their first credit is more than a socket holds */

static void expect_room(dgram_conn *conn, uint64_t to, uint64_t from)
{
	struct dgram_message room = expect_kind(conn, DGRAM_ANY, DGRAM_ROOM);

	assert_int_equal(room.to.port, to);
	assert_int_equal(room.from.port, from);
	assert_ok(try_send(conn, to, from, 0, 0));
}

TEST(after_a_full_socket)
{
	dgram_conn *conn = bus_connect();
	unsigned count = 0;

	for (unsigned i = 0; i < FLOWS; i++)
		send_text(conn, 7, 1000 + i, "for credit");
	process_freeze(bus_process());
	while (try_send(conn, 7, 1000 + count % FLOWS, DGRAM_TELL_ROOM, BRIEFLY_MS) == 0)
		count++;
	assert_int_equal(errno, ETIMEDOUT);
	process_thaw(bus_process());
	assert_true(readable(dgram_conn_fd(conn), PATIENCE_MS));
	expect_room(conn, 7, 1000 + count % FLOWS);
}

TEST(after_a_slow_look_for_the_holder)
{
	dgram_conn *conn = bus_connect();

	process_freeze(bus_process());
	assert_errno(try_send(conn, 7, 8, DGRAM_TELL_ROOM | DGRAM_NEED_HOLDER, BRIEFLY_MS),
	             ETIMEDOUT);
	process_thaw(bus_process());
	expect_room(conn, 7, 8);
}

/* A notice that came at once would make an event loop spin until then. */
TEST(when_the_broker_is_back)
{
	dgram_conn *conn = bus_connect();
	struct dgram_message message;

	send_text(conn, 7, 8, "a flow from before");
	bus_stop();
	assert_errno(try_send(conn, 7, 8, DGRAM_TELL_ROOM, 0), EAGAIN);
	assert_errno(try_send(conn, 7, 9, DGRAM_TELL_ROOM, 0), EAGAIN);
	assert_errno(dgram_conn_receive(conn, DGRAM_ANY, &message, 0, 0), EAGAIN);
	bus_restart();
	expect_kind(conn, DGRAM_ANY, DGRAM_RECONNECTED);
	expect_room(conn, 7, 8);
	expect_room(conn, 7, 9);
}

TEST(though_its_unique_source_port_is_let_go, .config = "[port 7]\ndepth = 4\n")
{
	dgram_conn *conn = bus_connect();
	uint64_t source = unique_port(conn);
	unsigned count = fill_port(bus_connect(), 7);

	assert_ok(dgram_conn_bind(conn, source, 0));
	assert_errno(try_send(conn, 7, source, DGRAM_TELL_ROOM, 0), EAGAIN);
	assert_ok(dgram_conn_unbind(conn, source));
	expect_numbers(bus_connect(), 7, 0, count);
	expect_room(conn, 7, source);
}
