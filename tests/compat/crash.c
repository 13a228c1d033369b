/* A broker is killed under clients of another release. Nothing may come twice. */
#include "tests/system/crash/crash.h"

#include "tests/compat/origin.h"
#include "tests/system/dgramctl/dgramctl.h"

TEST(a_released_receiver_never_gets_a_datagram_twice)
{
	origin_use(RELEASED);

	struct process *reader = SERVICE_START(7, "dgramctl", "receive", "7");

	expect_origin(reader, RELEASED);
	origin_use(TODAY);
	shell("seq 10 | dgramctl send 7");
	await_output(reader, "10\n");
	process_freeze(reader);
	shell("seq 11 %d | dgramctl send 7", BACKLOG);
	bus_crash();
	process_thaw(reader);
	await_output(reader, text_format("\n%d\n", BACKLOG));
	file_write("out", process_out(reader));
	shell("sort -cnu out");
	assert_in_range(bus_counter("lost.crash"), BACKLOG - text_count(process_out(reader), "\n"),
	                WIRE_WINDOW);
}

TEST(what_a_released_sender_has_sent_outlives_a_crash_once)
{
	origin_use(RELEASED);
	shell("seq %d | dgramctl send 7", BACKLOG);
	origin_use(TODAY);
	bus_crash();
	origin_use(RELEASED);
	assert_true(strcmp(DGRAMCTL("receive", "7", "--timeout=0"), shell("seq %d", BACKLOG)) == 0);
}

TEST(todays_sender_repeats_nothing_that_a_released_broker_may_have_delivered, .no_bus = true)
{
	origin_use(RELEASED);
	BUS_START();

	dgram_conn *sender = bus_connect(), *receiver = bus_connect();

	send_numbers(sender, 7, 0, UNREAD);
	expect_numbers(receiver, 7, 0, UNREAD);
	origin_use(TODAY);
	bus_crash();
	send_numbers(sender, 7, UNREAD, 1);
	expect_just(receiver, UNREAD, UNREAD + 1);
}
