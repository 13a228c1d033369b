/* Watching the datagrams of others. */
#include "tests/rig/rig.h"

#define FLOOD 30000

TEST(a_watch_on_a_port_shows_its_requests_and_answers_and_no_more)
{
	dgram_conn *monitor = bus_connect(), *caller = bus_connect(), *server = bus_connect();

	assert_ok(dgram_conn_watch_traffic(monitor, 7, 0));
	send_text(caller, 8, 0, "elsewhere");

	uint32_t call = start_call(caller, 7, "question", 0);
	struct dgram_message request = expect_text(server, 7, "question");

	reply_text(server, &request, "answer");
	expect_answer(caller, call, "answer");

	struct dgram_message seen = expect_kind(monitor, DGRAM_ANY, DGRAM_SEEN);

	request.kind = DGRAM_SEEN;
	assert_memory_equal(&seen, &request, sizeof(seen));
	seen = expect_kind(monitor, DGRAM_ANY, DGRAM_SEEN_REPLY);
	assert_string_equal(seen.data, "answer");
	assert_int_equal(seen.sender.connection, stamp_of(server).connection);

	assert_ok(dgram_conn_unwatch_traffic(monitor, 7));
	bus_settle();
	send_text(caller, 7, 0, "unseen");
	expect_nothing(monitor, DGRAM_ANY);
}

TEST(a_slow_monitor_is_told_exactly_what_it_missed)
{
	dgram_conn *monitor = bus_connect(), *sender = bus_connect(), *receiver = bus_connect();
	struct dgram_message message;
	unsigned next = 0, gaps = 0;

	assert_ok(dgram_conn_watch_traffic(monitor, DGRAM_ANY, 0));
	for (unsigned first = 0; first < FLOOD; first += 1000) {
		send_numbers(sender, 7, first, 1000);
		expect_numbers(receiver, 7, first, 1000);
	}
	catch_up(monitor);
	while (next < FLOOD) {
		assert_ok(dgram_conn_receive(monitor, DGRAM_ANY, &message, 0, PATIENCE_MS));
		if (message.kind == DGRAM_MISSED) {
			next += (unsigned)message.count;
			gaps++;
		} else {
			assert_int_equal(number_in(message.data), next++);
		}
	}
	assert_int_equal(next, FLOOD);
	assert_true(gaps > 0);
}

TEST(a_monitor_outlives_a_restart)
{
	dgram_conn *monitor = bus_connect();

	assert_ok(dgram_conn_watch_traffic(monitor, 7, 0));
	bus_restart();
	expect_kind(monitor, DGRAM_ANY, DGRAM_RECONNECTED);
	send_text(bus_connect(), 7, 0, "after");
	assert_string_equal(expect_kind(monitor, DGRAM_ANY, DGRAM_SEEN).data, "after");
}
