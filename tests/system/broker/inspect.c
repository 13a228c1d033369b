/* The listings of ports, clients and counters. */
#include "tests/rig/rig.h"

TEST(an_idle_bus_lists_no_ports)
{
	AUTO_FREE struct dgram_port_info *ports = NULL;

	assert_int_equal(dgram_conn_list_ports(bus_connect(), &ports, 0), 0);
	assert_int_equal(bus_port(7).port, 7);
	assert_int_equal(bus_port(7).state, DGRAM_STATE_FREE);
}

TEST(a_port_shows_its_holder_and_its_figures, .config = "[port 7]\ndepth = 50\n")
{
	dgram_conn *conn = bus_connect_bound(7);
	struct dgram_port_info expected = {
		.port = 7,
		.holder = stamp_of(conn),
		.state = DGRAM_STATE_HELD,
		.depth = 50,
		.queued = 4,
		.accepted = 9,
		.received = 3,
		.lost = 2,
	};
	AUTO_FREE struct dgram_port_info *ports = NULL;
	struct dgram_port_info info;

	send_numbers(conn, 7, 0, 2);
	assert_int_equal(dgram_conn_purge(conn, 7, 0), 2);
	send_numbers(conn, 7, 0, 7);
	expect_numbers(conn, 7, 0, 3);
	assert_ok(dgram_conn_port_info(conn, 7, &info));
	assert_memory_equal(&info, &expected, sizeof(expected));
	assert_int_equal(dgram_conn_list_ports(conn, &ports, 0), 1);
	assert_memory_equal(ports, &expected, sizeof(expected));
}

TEST(a_listing_longer_than_a_socket_holds_comes_whole_and_by_number)
{
	dgram_conn *conn = bus_connect();
	AUTO_FREE struct dgram_port_info *ports = NULL;

	for (unsigned i = 0; i < 2500; i++)
		send_numbers(conn, 1 + i * 7 % 2500, 0, 1);
	assert_int_equal(dgram_conn_list_ports(conn, &ports, 0), 2500);
	for (unsigned i = 0; i < 2500; i++) {
		assert_int_equal(ports[i].port, 1 + i);
		assert_int_equal(ports[i].queued, 1);
	}
}

TEST(clients_are_listed_oldest_first_with_what_they_have)
{
	dgram_conn *busy = bus_connect_bound(7);
	dgram_conn *idle = bus_connect();
	AUTO_FREE struct dgram_client_info *clients = NULL;

	send_numbers(busy, 7, 0, 4);
	expect_numbers(busy, 7, 0, 3);
	start_call(busy, 8, "question", 0);
	assert_ok(dgram_conn_watch_port(busy, 8, 0));
	assert_ok(dgram_conn_watch_port(busy, 9, 0));

	assert_int_equal(dgram_conn_list_clients(idle, &clients, 0), 3); /* the rig's comes first */
	assert_int_equal(clients[1].stamp.connection, stamp_of(busy).connection);
	assert_int_equal(clients[1].stamp.pid, getpid());
	assert_int_equal(clients[1].ports, 1);
	assert_int_equal(clients[1].calls, 1);
	assert_int_equal(clients[1].watches, 2);
	assert_int_equal(clients[1].sent, 5);
	assert_int_equal(clients[1].received, 3);
	assert_int_equal(clients[2].stamp.connection, stamp_of(idle).connection);
	assert_true(clients[1].age_ms >= clients[2].age_ms);
}

TEST(counters_follow_the_traffic)
{
	dgram_conn *conn = bus_connect();

	send_numbers(conn, 7, 0, 5);
	expect_numbers(conn, 7, 0, 2);
	assert_int_equal(bus_counter("accepted"), 5);
	assert_int_equal(bus_counter("received"), 2);
	assert_int_equal(bus_counter("queued"), 3);
	assert_int_equal(bus_counter("ports"), 1);
	assert_int_equal(bus_counter("connections"), 2);
	WAIT_UNTIL(bus_counter("uptime_ms") > 0);
}

TEST(counters_say_whether_they_can_fall)
{
	AUTO_FREE struct dgram_counter *counters = NULL;
	ssize_t count = dgram_conn_list_counters(bus_connect(), &counters, 0);
	const char *kinds = "";

	for (ssize_t i = 0; i < count; i++)
		kinds = text_format("%s %s=%u", kinds, counters[i].name, counters[i].gauge);
	assert_contains(kinds, " queued=1");
	assert_contains(kinds, " received=0");
	assert_contains(kinds, " lost.expired=0");
}
