/* Bad arguments get an error, change nothing, and leave the handle usable. */
#include <limits.h>

#include "tests/rig/rig.h"

#define UNKNOWN_FLAG (1U << 30)

static struct dgram_message message;
static char data[DGRAM_LEN + 1];
static uint32_t call;

static void check_unharmed(dgram_conn *conn)
{
	assert_int_equal(bus_counter("accepted"), 0);
	assert_int_equal(bus_counter("violations"), 0);
	send_text(conn, 7, 0, "still works");
	expect_text(conn, 7, "still works");
}

/* A request that a reply could answer. */
static struct dgram_message request_from(dgram_conn *conn)
{
	return (struct dgram_message){
		.to = dgram_local(7),
		.from = dgram_local(8),
		.sender = stamp_of(conn),
	};
}

TEST(classic_calls_refuse_ports_out_of_range_and_null, .classic = true)
{
	static const int ports[] = { 0, DGRAM_PORT_MAX + 1, SHRT_MIN - 1, INT_MAX, INT_MIN };

	for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
		assert_errno(dgram_send(ports[i], 0, data), EINVAL);
		assert_errno(dgram_bind(ports[i]), EINVAL);
		assert_errno(dgram_unbind(ports[i]), EINVAL);
	}
	assert_errno(dgram_receive(0, NULL, data), EINVAL);
	assert_errno(dgram_send(7, 0, NULL), EINVAL);
	assert_errno(dgram_receive(7, NULL, NULL), EINVAL);
	check_unharmed(dgram_default());
}

TEST(a_port_out_of_range_is_refused)
{
	static const uint64_t ports[] = { 0, DGRAM_PORT_MAX + 1, (UINT64_C(1) << 32) + 7 };
	dgram_conn *conn = bus_connect();
	struct dgram_port_info info;

	for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
		struct dgram_address to = dgram_local(ports[i]);

		assert_errno(dgram_conn_bind(conn, to.port, 0), EINVAL);
		assert_errno(dgram_conn_unbind(conn, to.port), EINVAL);
		assert_errno(dgram_conn_purge(conn, to.port, 0), EINVAL);
		assert_errno(dgram_conn_watch_port(conn, to.port, 0), EINVAL);
		assert_errno(dgram_conn_port_info(conn, to.port, &info), EINVAL);
		assert_errno(try_send(conn, to.port, 0, 0, PATIENCE_MS), EINVAL);
		assert_errno(dgram_conn_call(conn, to, "", 0, &message, 0, PATIENCE_MS), EINVAL);
	}
	assert_errno(try_send(conn, 7, DGRAM_PORT_MAX + 1, 0, PATIENCE_MS), EINVAL);
	assert_errno(dgram_conn_receive(conn, DGRAM_PORT_MAX + 1, &message, 0, 0), EINVAL);
	check_unharmed(conn);
}

TEST(a_null_buffer_is_refused)
{
	dgram_conn *conn = bus_connect();
	struct dgram_message request = request_from(conn);
	struct dgram_address to = dgram_local(7);

	assert_errno(dgram_conn_self(conn, NULL), EINVAL);
	assert_errno(dgram_conn_send(conn, to, 0, NULL, 1, 0, 0), EINVAL);
	assert_errno(dgram_conn_send_batch(conn, to, 0, NULL, 1, 0, 0), EINVAL);
	assert_errno(dgram_conn_receive(conn, 7, NULL, 0, 0), EINVAL);
	assert_errno(dgram_conn_receive_batch(conn, 7, NULL, 1, 0, 0), EINVAL);
	assert_errno(dgram_conn_call(conn, to, NULL, 1, &message, 0, 0), EINVAL);
	assert_errno(dgram_conn_call(conn, to, data, 1, NULL, 0, 0), EINVAL);
	assert_errno(dgram_conn_call_start(conn, to, data, 1, NULL, 0), EINVAL);
	assert_errno(dgram_conn_call_wait(conn, 1, NULL, 0), EINVAL);
	assert_errno(dgram_conn_reply(conn, NULL, data, 1, 0), EINVAL);
	assert_errno(dgram_conn_reply(conn, &request, NULL, 1, 0), EINVAL);
	assert_errno(dgram_conn_list_ports(conn, NULL, 0), EINVAL);
	assert_errno(dgram_conn_list_clients(conn, NULL, 0), EINVAL);
	assert_errno(dgram_conn_list_counters(conn, NULL, 0), EINVAL);
	assert_errno(dgram_conn_port_info(conn, 7, NULL), EINVAL);
	check_unharmed(conn);
}

TEST(a_null_handle_is_refused, .no_bus = true)
{
	struct dgram_port_info *ports = NULL;

	dgram_close(NULL);
	assert_errno(dgram_conn_self(NULL, &message.sender), EINVAL);
	assert_errno(dgram_conn_fd(NULL), EINVAL);
	assert_errno(dgram_conn_wake(NULL, 0), EINVAL);
	assert_errno(dgram_conn_bind(NULL, 7, 0), EINVAL);
	assert_errno(dgram_conn_unbind(NULL, 7), EINVAL);
	assert_errno(dgram_conn_purge(NULL, 7, 0), EINVAL);
	assert_errno(try_send(NULL, 7, 0, 0, 0), EINVAL);
	assert_errno(dgram_conn_flush(NULL, 0, 0), EINVAL);
	assert_errno(dgram_conn_receive(NULL, 7, &message, 0, 0), EINVAL);
	assert_errno(dgram_conn_call(NULL, dgram_local(7), "", 0, &message, 0, 0), EINVAL);
	assert_errno(dgram_conn_call_wait(NULL, 1, &message, 0), EINVAL);
	assert_errno(dgram_conn_call_cancel(NULL, 1), EINVAL);
	assert_errno(dgram_conn_watch_port(NULL, 7, 0), EINVAL);
	assert_errno(dgram_conn_unwatch_connection(NULL, 1), EINVAL);
	assert_errno(dgram_conn_list_ports(NULL, &ports, 0), EINVAL);
}

static void check_flag_refused(dgram_conn *conn, unsigned flag)
{
	struct dgram_message request = request_from(conn);
	struct dgram_address to = dgram_local(7);
	struct dgram_client_info *clients = NULL;
	struct dgram_counter *counters = NULL;
	struct dgram_port_info *ports = NULL;

	assert_null_errno(dgram_open(NULL, flag), EINVAL);
	assert_errno(dgram_conn_bind(conn, 7, flag), EINVAL);
	assert_errno(dgram_conn_purge(conn, 7, flag), EINVAL);
	assert_errno(dgram_conn_send(conn, to, 0, data, 1, flag, 0), EINVAL);
	assert_errno(dgram_conn_send_batch(conn, to, 0, data, 1, flag, 0), EINVAL);
	assert_errno(dgram_conn_flush(conn, flag, 0), EINVAL);
	assert_errno(dgram_conn_receive(conn, 7, &message, flag, 0), EINVAL);
	assert_errno(dgram_conn_receive_batch(conn, 7, &message, 1, flag, 0), EINVAL);
	assert_errno(dgram_conn_call(conn, to, data, 1, &message, flag, 0), EINVAL);
	assert_errno(dgram_conn_call_start(conn, to, data, 1, &call, flag), EINVAL);
	assert_errno(dgram_conn_reply(conn, &request, data, 1, flag), EINVAL);
	assert_errno(dgram_conn_watch_port(conn, 7, flag), EINVAL);
	assert_errno(dgram_conn_watch_connection(conn, 1, flag), EINVAL);
	assert_errno(dgram_conn_list_ports(conn, &ports, flag), EINVAL);
	assert_errno(dgram_conn_list_clients(conn, &clients, flag), EINVAL);
	assert_errno(dgram_conn_list_counters(conn, &counters, flag), EINVAL);
}

TEST(a_flag_that_a_function_does_not_list_is_refused)
{
	dgram_conn *conn = bus_connect();

	check_flag_refused(conn, UNKNOWN_FLAG);
	check_flag_refused(conn, DGRAM_FOR_GOOD);
	assert_errno(dgram_conn_wake(conn, DGRAM_MORE), EINVAL);
	check_unharmed(conn);
}

TEST(more_than_100_bytes_are_refused_and_never_cut)
{
	dgram_conn *conn = bus_connect();
	struct dgram_message request = request_from(conn);
	struct dgram_address to = dgram_local(7);

	assert_errno(dgram_conn_send(conn, to, 0, data, sizeof(data), 0, 0), EMSGSIZE);
	assert_errno(dgram_conn_call(conn, to, data, sizeof(data), &message, 0, 0), EMSGSIZE);
	assert_errno(dgram_conn_call_start(conn, to, data, sizeof(data), &call, 0), EMSGSIZE);
	assert_errno(dgram_conn_reply(conn, &request, data, sizeof(data), 0), EMSGSIZE);
	assert_contains(dgram_strerror(EMSGSIZE), "100");
	check_unharmed(conn);
}

TEST(a_site_with_no_link_is_unreachable)
{
	dgram_conn *conn = bus_connect();
	struct dgram_address far = { .port = 7, .site = 2 };

	assert_errno(dgram_conn_send(conn, far, 0, "", 0, 0, PATIENCE_MS), EHOSTUNREACH);
	assert_errno(dgram_conn_call(conn, far, "", 0, &message, 0, PATIENCE_MS), EHOSTUNREACH);
	check_unharmed(conn);
}

TEST(no_data_needs_no_buffer)
{
	dgram_conn *conn = bus_connect_bound(7);
	uint32_t started;

	assert_ok(dgram_conn_send(conn, dgram_local(7), 0, NULL, 0, 0, PATIENCE_MS));
	expect_text(conn, 7, "");
	assert_ok(dgram_conn_call_start(conn, dgram_local(7), NULL, 0, &started, 0));

	struct dgram_message request = expect_text(conn, 7, "");

	assert_ok(dgram_conn_reply(conn, &request, NULL, 0, DGRAM_FAIL));
	assert_errno(dgram_conn_call_wait(conn, started, &message, PATIENCE_MS), EPIPE);
}
