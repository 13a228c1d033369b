/* How a client finds its broker, and what it is told when there is none. */
#include "tests/rig/rig.h"
#include "util/socket.h"
#include <fcntl.h>

TEST(the_socket_is_the_argument_or_the_variable_or_the_default, .no_bus = true)
{
	assert_string_equal(dgram_socket_path("given"), "given");
	assert_string_equal(dgram_socket_path(NULL), bus_socket());
	assert_ok(unsetenv("DGRAM_SOCKET"));
	assert_string_equal(dgram_socket_path(NULL), "/run/dgram/bus");
}

TEST(there_is_no_fallback_to_another_bus)
{
	assert_null_errno(dgram_open("nowhere", 0), ENOTCONN);
}

TEST(a_path_too_long_for_a_socket_is_refused, .no_bus = true)
{
	assert_null_errno(dgram_open(text_format("%0200d", 0), 0), ENAMETOOLONG);
}

TEST(classic_calls_fail_without_a_broker_and_work_once_it_is_there, .no_bus = true, .classic = true)
{
	char data[DGRAM_LEN] = "";

	assert_errno(dgram_init(), ENOTCONN);
	assert_errno(dgram_send(7, 0, data), ENOTCONN);
	assert_errno(dgram_receive(7, NULL, data), ENOTCONN);
	BUS_START();
	assert_ok(dgram_send(7, 0, data));
	assert_ok(dgram_receive(7, NULL, data));
}

TEST(a_first_handshake_that_is_cut_off_is_repeated_to_the_next_broker, .no_bus = true)
{
	struct sockaddr_un address;
	int listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);

	assert_int_equal(socket_address(&address, bus_socket()), 0);
	assert_ok(bind(listener, (struct sockaddr *)&address, sizeof(address)));
	assert_ok(listen(listener, 1));

	struct process *sender = START("dgramctl", "send", "7", "hello");

	assert_ok(close(accept(listener, NULL, NULL)));
	assert_ok(close(listener));
	BUS_START();
	process_succeed(sender);
	assert_int_equal(bus_port(7).queued, 1);
}

TEST(the_classic_calls_share_one_connection_made_at_first_use, .classic = true)
{
	uint64_t before = bus_counter("connections");

	assert_non_null(dgram_default());
	assert_int_equal(bus_counter("connections"), before);
	assert_ok(dgram_init());
	assert_int_equal(bus_counter("connections"), before + 1);
	assert_ok(dgram_init());
	assert_ok(dgram_bind(7));
	assert_int_equal(bus_counter("connections"), before + 1);
	assert_int_equal(bus_port(7).holder.connection, stamp_of(dgram_default()).connection);
}

TEST(closing_the_default_handle_does_nothing, .classic = true)
{
	assert_ok(dgram_bind(7));
	dgram_close(dgram_default());
	assert_int_equal(bus_port(7).state, DGRAM_STATE_HELD);
	assert_ok(dgram_unbind(7));
}

TEST(errors_are_explained_in_the_terms_of_the_bus, .no_bus = true)
{
	assert_contains(dgram_strerror(ENOTCONN), "broker");
	assert_contains(dgram_strerror(EADDRINUSE), "port");
	assert_string_equal(dgram_strerror(ENOMEM), strerror(ENOMEM));
	assert_non_null(dgram_strerror(-1));
}

TEST(a_relative_path_survives_a_change_of_directory)
{
	assert_ok(symlink(bus_socket(), "nearby"));

	dgram_conn *conn = dgram_open("nearby", 0);
	AUTO_CLOSE int here = open(".", O_PATH);

	assert_non_null(conn);
	bus_restart();
	assert_ok(chdir("/"));
	assert_ok(dgram_conn_bind(conn, 7, 0));
	assert_ok(fchdir(here));
	dgram_close(conn);
}
