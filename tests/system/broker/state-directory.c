/* The broker's state directory, which carries the queues across a clean restart. */
#include <sys/stat.h>

#include "tests/rig/rig.h"

#define STREAM 60000

static void start_with_state(void)
{
	BUS_START(.flags = ARGV("--state-dir", "state"));
}

TEST(a_clean_stop_keeps_the_queues_with_their_stamps, .no_bus = true)
{
	start_with_state();

	dgram_conn *sender = bus_connect();
	struct dgram_stamp stamp = stamp_of(sender);

	send_text(sender, 7, 9, "kept");
	send_numbers(sender, 8, 0, 3000);
	bus_disconnect(sender);
	bus_restart();

	struct dgram_message message = expect_text(bus_connect(), 7, "kept");

	assert_int_equal(message.from.port, 9);
	assert_memory_equal(&message.sender, &stamp, sizeof(stamp));
	expect_numbers(bus_connect(), 8, 0, 3000);
}

TEST(saved_datagrams_are_not_delivered_again_after_a_crash, .no_bus = true)
{
	start_with_state();
	send_text(bus_connect(), 7, 0, "once");
	bus_restart();

	dgram_conn *receiver = bus_connect();

	expect_text(receiver, 7, "once");
	bus_kill();
	bus_restart();
	expect_nothing(receiver, 7);
}

TEST(what_was_read_ahead_at_a_clean_stop_comes_once, .no_bus = true)
{
	start_with_state();

	dgram_conn *receiver = bus_connect_bound(7);

	send_numbers(bus_connect(), 7, 0, 100);
	catch_up(receiver);
	expect_numbers(receiver, 7, 0, 10);
	bus_restart();
	expect_numbers(receiver, 7, 10, 90);
	expect_nothing(receiver, 7);
}

static void receive_stream(void)
{
	char data[DGRAM_LEN];

	for (unsigned number = 0; number < STREAM; number++) {
		assert_int_equal(dgram_receive(7, NULL, data), DGRAM_LEN);
		assert_int_equal(number_in(data), number);
		if (number % (STREAM / 6) == 0)
			child_pause();
	}
}

static void send_stream(void)
{
	for (unsigned number = 0; number < STREAM; number++) {
		char data[DGRAM_LEN] = "";

		memcpy(data, &number, sizeof(number));
		if (random_below(500) == 0)
			assert_ok(dgram_cork((int)random_below(2)));
		assert_ok(dgram_send(7, 0, data));
	}
	assert_ok(dgram_flush());
}

TEST(a_classic_stream_outlives_clean_restarts, .no_bus = true)
{
	start_with_state();

	struct process *sender = LAUNCH(.function = send_stream);
	struct process *receiver = LAUNCH(.function = receive_stream);

	for (int restarts = 0; restarts < 6; restarts++) {
		child_await_pause(receiver);
		process_thaw(receiver);
		bus_restart();
	}
	process_succeed(sender);
	process_succeed(receiver);
	assert_int_equal(bus_counter("queued"), 0);
}

TEST(without_a_state_directory_the_journal_keeps_the_queues)
{
	send_numbers(bus_connect(), 7, 0, 12);
	bus_stop();
	assert_contains(bus_log(), text_format("left in %s until a reboot: 12", bus_journal()));
	bus_restart();
	expect_numbers(bus_connect(), 7, 0, 12);
}

TEST(without_a_state_directory_or_a_journal_the_loss_is_logged, .no_bus = true)
{
	BUS_START(WITHOUT_JOURNAL);
	send_numbers(bus_connect(), 7, 0, 12);
	bus_stop();
	assert_contains(bus_log(), "queued datagrams lost: 12");
}

TEST(a_restart_fails_a_call_and_counts_its_request, .no_bus = true)
{
	struct dgram_message answer;

	start_with_state();

	dgram_conn *caller = bus_connect();
	uint32_t call = start_call(caller, 7, "request", 0);

	bus_restart();
	assert_errno(dgram_conn_call_wait(caller, call, &answer, PATIENCE_MS), ECONNRESET);
	assert_int_equal(bus_counter("lost.restart"), 1);
	assert_int_equal(bus_port(7).queued, 0);
}

TEST(a_saved_reply_still_reaches_only_its_asker, .no_bus = true)
{
	start_with_state();

	dgram_conn *asker = bus_connect(), *server = bus_connect();

	for (uint64_t port = 8; port <= 9; port++) {
		send_text(asker, 7, port, "question");

		struct dgram_message request = expect_text(server, 7, "question");

		reply_text(server, &request, "answer");
	}
	bus_restart();
	expect_text(asker, 8, "answer");
	expect_nothing(bus_connect_bound(9), 9);
}

TEST(a_newer_file_is_refused_and_left, .no_bus = true)
{
	static const struct {
		const char *path, *text, *cause;
	} cases[] = {
		{ "state/queues", "DGRMQUEU\2\1\1\1 and more", "a newer dgramd" },
		{ "state/unique", "DGRMUNIQ\2\1\1\1 and more", "a newer dgramd" },
	};

	assert_ok(mkdir("state", 0700));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		file_write(cases[i].path, cases[i].text);

		struct process *broker = RUN("dgramd", "--state-dir", "state");

		assert_int_equal(broker->code, 1);
		assert_contains(process_err(broker),
		                text_format("%s: %s", cases[i].path, cases[i].cause));
		assert_string_equal(file_read(cases[i].path), cases[i].text);
		assert_false(file_exists(bus_socket()));
		assert_ok(unlink(cases[i].path));
	}
}

/* Leaves 100 numbered datagrams for port 7 in state/queues. */
static void save_a_hundred(void)
{
	start_with_state();
	send_numbers(bus_connect(), 7, 0, 100);
	bus_stop();
}

TEST(damage_costs_only_the_datagrams_that_it_touches, .no_bus = true)
{
	save_a_hundred();
	/* The header has 12 bytes and a record 160, and the first record is the tally. */
	shell("printf X | dd of=state/queues bs=1 seek=%d conv=notrunc status=none; "
	      "truncate -s -1 state/queues; cp state/queues damaged",
	      12 + 160 * 41 + 70);
	bus_restart();

	dgram_conn *receiver = bus_connect();

	expect_numbers(receiver, 7, 0, 40);
	expect_numbers(receiver, 7, 41, 58);
	expect_nothing(receiver, 7);
	assert_int_equal(bus_counter("lost.restart"), 2);
	assert_int_equal(bus_counter("damaged_files"), 1);
	assert_contains(bus_log(), "sound: 98; lost to the damage: at least 2");
	shell("cmp damaged state/queues.damaged.1");
	bus_restart();
	assert_int_equal(bus_counter("accepted"), 0);
}

TEST(a_wrong_version_a_repeated_part_or_a_huge_tail_costs_nothing, .no_bus = true)
{
	static const char *const damages[] = {
		"printf '\\1' | dd of=state/queues bs=1 seek=8 conv=notrunc status=none",
		"tail -c 1600 state/queues >part; cat part >>state/queues",
		"truncate -s 1G state/queues",
	};

	for (size_t i = 0; i < ARRAY_SIZE(damages); i++) {
		save_a_hundred();
		shell("%s", damages[i]);
		bus_restart();
		assert_int_equal(bus_counter("accepted"), 100);
		assert_int_equal(bus_counter("damaged_files"), 1);

		dgram_conn *receiver = bus_connect();

		expect_numbers(receiver, 7, 0, 100);
		bus_disconnect(receiver);
		bus_stop();
	}
}

TEST(files_that_are_no_use_are_set_aside_one_after_another, .no_bus = true)
{
	assert_ok(mkdir("state", 0700));
	for (int round = 1; round <= 2; round++) {
		assert_ok(mkdir("state/queues", 0700));
		file_write("state/unique", "DGRMUNIQ");
		start_with_state();
		assert_int_equal(bus_counter("damaged_files"), 2);
		assert_true(file_exists(text_format("state/queues.damaged.%d", round)));
		assert_string_equal(file_read(text_format("state/unique.damaged.%d", round)),
		                    "DGRMUNIQ");
		unique_port(bus_connect());
		bus_stop();
	}
}

TEST(a_directory_that_cannot_be_written_keeps_its_queues_for_later, .no_bus = true,
     .needs_root = true)
{
	save_a_hundred();
	shell("chown -R %d state; chmod 500 state; rm -rf '%s'*", ALICE, bus_socket());
	BUS_START(.flags = ARGV("--state-dir", "state"), .uid = ALICE);
	assert_contains(bus_log(), "cannot write to the state directory");
	assert_int_equal(bus_counter("unwritable_files"), 1);
	assert_int_equal(bus_counter("queued"), 0);
	unique_port(bus_connect());
	send_text(bus_connect(), 8, 0, "meanwhile");
	assert_ok(chmod("state", 0700));
	bus_restart();
	assert_int_equal(bus_counter("unwritable_files"), 0);
	expect_numbers(bus_connect(), 7, 0, 100);
	expect_text(bus_connect(), 8, "meanwhile");
}

TEST(a_directory_that_cannot_be_made_does_not_keep_the_bus_down, .no_bus = true)
{
	BUS_START(.flags = ARGV("--state-dir", "missing/state"));
	assert_int_equal(bus_counter("unwritable_files"), 1);
	assert_contains(bus_log(), "missing/state");
}

TEST(a_state_directory_serves_one_broker, .no_bus = true)
{
	start_with_state();
	assert_contains(process_err(RUN("dgramd", "--socket", "other", "--state-dir", "state")),
	                "another broker has it");
}
