/* State files as each released version of their formats was written. They must open for ever. */
#include <fcntl.h>

#include "services/locks/state_format.h"
#include "tests/paths.h"
#include "tests/system/services/names.h"
#include "tests/system/topics/topics.h"

#define VERSION_1 SOURCE_DIRECTORY "/tests/stored/1"

static void state_copy(const char *folder)
{
	shell("mkdir -m 700 state; install -m 600 '%s'/* state", folder);
}

static void check_queues(const char *folder)
{
	state_copy(folder);
	BUS_START(.flags = ARGV("--state-dir", "state"));

	dgram_conn *conn = bus_connect();
	struct dgram_message first = expect_text(conn, 7, "first");

	assert_int_equal(first.from.port, 8);
	assert_int_equal(first.sender.uid, 0);
	expect_text(conn, 7, "second");
	expect_nothing(conn, 7);
	assert_int_equal(bus_port(9).state, DGRAM_STATE_KEPT);
	assert_int_equal(bus_port(9).queued, 1);
}

TEST(queues_of_version_1_are_delivered, .no_bus = true)
{
	check_queues(VERSION_1);
}

TEST(queues_of_version_2_are_delivered, .no_bus = true)
{
	check_queues(SOURCE_DIRECTORY "/tests/stored/2");
	assert_int_equal(bus_counter("damaged_files"), 0);
}

TEST(messages_of_version_2_are_delivered, .no_bus = true)
{
	state_copy(SOURCE_DIRECTORY "/tests/stored/2-messages");
	BUS_START(.flags = ARGV("--state-dir", "state"));

	dgram_conn *conn = bus_connect();

	assert_string_equal(dgram_port_name(bus_port(UINT64_C(60740634319215174)).port),
	                    "settings");
	for (unsigned size = 0; size <= 250; size += 50)
		expect_pattern(conn, "settings", size, size);
	assert_int_equal(bus_counter("damaged_files"), 0);
}

TEST(topics_of_version_2_are_restored, .no_bus = true)
{
	state_copy(SOURCE_DIRECTORY "/tests/stored/2-topics");
	BUS_START(.flags = ARGV("--state-dir", "state"));

	dgram_conn *conn = bus_connect();
	const char *value = text_format("%0250d", 1);
	uint64_t log = dgram_port("log");

	publish(conn, "sensor/new", "today", 0);
	expect_event_at(conn, log, DGRAM_RETAINED, "sensor/long", value);
	expect_mark(conn, log, DGRAM_CAUGHT_UP);
	expect_event_at(conn, log, DGRAM_EVENT, "sensor/door", "open");
	expect_event_at(conn, log, DGRAM_EVENT, "sensor/new", "today");
	expect_event(subscribed(conn, "#"), DGRAM_RETAINED, "sensor/long", value);
	assert_string_equal(dgram_port_name(expect_text(conn, 7, "ask").from.port), "asker");
}

/* The unit test of the format looks at what no client can see of this file. */
TEST(traffic_with_a_site_of_version_2_is_restored, .no_bus = true)
{
	state_copy(SOURCE_DIRECTORY "/tests/stored/2-sites");
	BUS_START(.flags = ARGV("--state-dir", "state", "--site", "1"));

	struct dgram_message message = expect_text(bus_connect(), 7, "from afar");

	assert_int_equal(message.from.site, 2);
	assert_int_equal(message.from.port, 9);
	assert_int_equal(bus_counter("queued"), 1);
	assert_int_equal(bus_counter("damaged_files"), 0);
}

/* Another number would mean another sequence, which might repeat what the old one gave out. */
TEST(unique_numbers_of_version_1_go_on_where_they_stopped, .no_bus = true)
{
	state_copy(VERSION_1);
	BUS_START(.flags = ARGV("--state-dir", "state"));
	assert_int_equal(unique_port(bus_connect()), UINT64_C(83252020755017048));
}

TEST(names_of_version_1_are_found)
{
	if (!WITH_SQLITE)
		test_skip("this build has no SQLite");
	state_copy(VERSION_1);
	NAMES_START("--state-dir", "state");
	assert_int_equal(entry_of(bus_connect(), "printer").value, 4711);
	assert_false(exists(bus_connect(), "gone"));
}

/* The service reads no slots of another boot, so the table is loaded as if in that one. */
TEST(locks_of_version_1_are_still_held, .no_bus = true)
{
	struct state_header header = { .boot = "earlier" };
	AUTO_CLOSE int fd = open(VERSION_1 "/locks", O_RDONLY | O_CLOEXEC);
	CLEANUP(mapping_close) struct mapping file = { 0 };
	struct locks table;

	locks_init(&table);
	assert_int_equal(mapping_open(&file, fd), 0);
	assert_int_equal(state_format_load(&table, &header, file.bytes, file.size), 0);

	const struct turn_state *turn = &table.slots[0]->state;

	assert_string_equal(turn->name, "backup");
	assert_true(turn->held && turn->shared);
	assert_int_equal(turn->token, UINT64_C(1797761149128888));
	assert_true(header.ceiling > turn->token);
	locks_destroy(&table);
}
