/* The lock service as programs see it that write their own datagrams. */
#include "tests/system/services/locks.h"

TEST(the_example_waits_its_turn)
{
	service_start();

	dgram_conn *holder = bus_connect();
	struct dgram_lock lock = take(holder, "printer", 0);
	struct process *example = QUEUE(.argv = ARGV("lock-client", "printer", "7"));

	release(holder, lock);
	assert_string_equal(process_out(process_succeed(example)),
	                    text_format("locked printer with token %llu\nunlocked printer\n",
	                                lock.token + 1ULL));
}

TEST(the_bytes_are_where_the_manual_says, .classic = true)
{
	char data[DGRAM_LEN] = { 1, 0, 1, [8] = 9, [44] = 'x' };
	const char row[DGRAM_LEN] = { 4 };
	uint64_t token = 0;

	service_start();
	assert_ok(dgram_send(2000, 7, data));
	assert_ok(dgram_receive(7, NULL, data));
	assert_memory_equal(data, "\x81\0\0\0\0\0\0\0\x09\0\0\0\0\0\0\0", 16);
	assert_string_equal(data + 44, "x");
	memcpy(&token, data + 16, sizeof(token));
	assert_int_equal(le64toh(token) + 1, take(bus_connect(), "y", 0).token);

	assert_ok(dgram_send(2000, 7, row));
	assert_ok(dgram_receive(7, NULL, data));
	assert_memory_equal(data, "\x84\0\x09\0\x01\0\0\0", 8);
	assert_memory_equal(data + 16, &token, 8);
	assert_memory_equal(data + 32, &(uint32_t){ htole32(geteuid()) }, 4);
	assert_memory_equal(data + 36, &(uint32_t){ htole32((uint32_t)getpid()) }, 4);
}

TEST(requests_without_a_ticket_are_turns_of_their_own)
{
	struct raw client = raw_connect(7);

	service_start();
	RAW_SEND(client, LOCK_TAKE, .name = "a");
	RAW_SEND(client, LOCK_TAKE, .name = "a");
	raw_expect(client, LOCK_TAKE, LOCK_DONE);
	raw_expect_nothing(client);
	RAW_SEND(client, LOCK_RELEASE, .name = "a");
	raw_expect(client, LOCK_TAKE, LOCK_DONE);
	raw_expect(client, LOCK_RELEASE, LOCK_DONE);
	assert_int_equal(turn_count(), 1);
}

TEST(a_repeat_takes_effect_once_and_gets_the_same_token)
{
	struct raw client = raw_connect(7);

	service_start();
	RAW_SEND(client, LOCK_TAKE, .ticket = 5, .name = "a");
	RAW_SEND(client, LOCK_TAKE, .ticket = 5, .name = "a");

	uint64_t token = raw_expect(client, LOCK_TAKE, LOCK_DONE).token;

	assert_int_equal(raw_expect(client, LOCK_TAKE, LOCK_DONE).token, token);
	RAW_SEND(client, LOCK_TAKE, .flags = LOCK_SHARED, .ticket = 5, .name = "a");
	raw_expect(client, LOCK_TAKE, LOCK_MALFORMED);
	assert_int_equal(turn_count(), 1);
}

TEST(a_release_that_comes_after_a_waiters_time_passes_it_by)
{
	struct process *service = service_start();
	struct raw client = raw_connect(7);

	RAW_SEND(client, LOCK_TAKE, .ticket = 1, .name = "a");
	raw_expect(client, LOCK_TAKE, LOCK_DONE);
	RAW_SEND(client, LOCK_TAKE, .ticket = 2, .timeout = BRIEFLY_MS, .name = "a");
	RAW_SEND(client, LOCK_TAKE, .ticket = 3, .name = "a");
	assert_true(turn_count() >= 2);
	process_freeze(service);

	uint64_t over = deadline_after(BRIEFLY_MS);

	RAW_SEND(client, LOCK_RELEASE, .ticket = 1, .name = "a");
	WAIT_UNTIL(clock_now() > over);
	process_thaw(service);
	assert_int_equal(raw_expect(client, LOCK_TAKE, LOCK_TIMED_OUT).ticket, 2);
	assert_int_equal(raw_expect(client, LOCK_TAKE, LOCK_DONE).ticket, 3);
}

TEST(malformed_requests_are_told_why_and_change_nothing)
{
	struct raw client = raw_connect(7);
	struct lock_datagram too_long = { .operation = LOCK_TAKE };

	service_start();
	RAW_SEND(client, 0, .name = "a");
	raw_expect(client, 0, LOCK_MALFORMED);
	RAW_SEND(client, 0xff, .name = "a");
	raw_expect(client, 0xff, LOCK_MALFORMED);
	RAW_SEND(client, LOCK_TAKE, .flags = 0x100, .name = "a");
	raw_expect(client, LOCK_TAKE, LOCK_MALFORMED);
	RAW_SEND(client, LOCK_TAKE, .flags = LOCK_REPEATS, .name = "a");
	raw_expect(client, LOCK_TAKE, LOCK_MALFORMED);
	RAW_SEND(client, LOCK_TAKE, .name = "");
	assert_contains(raw_expect(client, LOCK_TAKE, LOCK_BAD_NAME).reason, "1 to 55 bytes");
	memset(too_long.name, 'n', DGRAM_LOCK_NAME_MAX + 1);
	raw_send(client, &too_long);
	assert_contains(raw_expect(client, LOCK_TAKE, LOCK_BAD_NAME).reason, "1 to 55 bytes");
	client.port = 0;
	RAW_SEND(client, LOCK_TAKE, .name = "a");
	assert_int_equal(turn_count(), 0);
}

TEST(a_client_that_never_reads_holds_up_nobody, .config = "[port 7]\ndepth = 16\n")
{
	struct raw deaf = raw_connect(7);

	service_start();
	for (int round = 0; round < 100; round++) {
		for (int i = 0; i < 10; i++)
			RAW_SEND(deaf, LOCK_TAKE, .flags = LOCK_TRY, .name = "a");
		assert_false(is_taken("b"));
	}
	assert_true(bus_port(7).queued <= 16);
	assert_int_equal(bus_counter("lost.no_room") + bus_port(7).queued, 1000);
	assert_int_equal(turn_count(), 1);
}
