/* A journal of version 1, with every kind of record. A broker that is upgraded must still read it.
 */
#include <fcntl.h>

#include "broker/sites/reply_permit.h"
#include "broker/sites/route.h"
#include "broker/sites/unacknowledged.h"
#include "tests/paths.h"
#include "tests/steps/memory_journal.h"
#include "tests/system/topics/topics.h"
#include "tests/unit/core.h"
#include "util/program/io.h"

#define VERSION_1 SOURCE_DIRECTORY "/tests/stored/journal-1/journal"

/* Gives the file as if it had been written in this boot. */
static struct blob journal_load(const char *path)
{
	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
	CLEANUP(mapping_close) struct mapping mapping = { 0 };

	if (__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
		test_skip("the stored journal is little-endian");
	assert_int_equal(mapping_open(&mapping, fd), 0);

	struct blob file = { keep(malloc(mapping.size)), mapping.size };

	memcpy(file.bytes, mapping.bytes, file.size);
	boot_identify(((struct journal_header *)(void *)file.bytes)->boot);
	return file;
}

TEST(the_stored_journal_has_every_kind_of_record, .no_bus = true)
{
	struct blob file = journal_load(VERSION_1);
	struct record_head head;
	bool seen[RECORD_KINDS] = { 0 };

	for (size_t at = sizeof(struct journal_header); at < file.size; at += head.size) {
		memcpy(&head, file.bytes + at, sizeof(head));
		seen[head.kind] = true;
	}
	for (size_t kind = RECORD_ENTRY; kind <= RECORD_REPLY_PATH; kind++)
		assert_true(seen[kind]);
}

TEST(queues_and_topics_of_version_1_are_delivered, .no_bus = true)
{
	struct blob file = journal_load(VERSION_1);
	AUTO_CLOSE int fd =
		open(text_format("%s.journal", bus_socket()), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	const char *long_text = text_format("%0250d", 1);
	uint64_t log = dgram_port("log");

	assert_int_equal(io_write_all(fd, file.bytes, file.size), 0);
	BUS_START();

	dgram_conn *conn = bus_connect();

	/* The number, since the library would know a name that it had been asked for. */
	assert_string_equal(dgram_port_name(bus_port(UINT64_C(60740634319215174)).port),
	                    "settings");
	expect_text(conn, 7, "recalled");
	assert_int_equal(expect_text(conn, 7, "older").from.port, 8);
	expect_text(conn, 7, "newer");
	expect_nothing(conn, 7);
	expect_text(conn, 9, "not pushed");
	assert_int_equal(bus_counter("lost.crash"), 1);

	struct dgram_message message = expect_kind(conn, dgram_port("settings"), DGRAM_DATAGRAM);

	assert_string_equal(message.body, long_text);
	dgram_message_free(&message);
	publish(conn, "sensor/new", "today", 0);
	assert_int_equal(expect_mark(conn, log, DGRAM_MISSED), 3);
	expect_event_at(conn, log, DGRAM_RETAINED, "sensor/long", long_text);
	expect_mark(conn, log, DGRAM_CAUGHT_UP);
	expect_event_at(conn, log, DGRAM_EVENT, "sensor/door", "open");
	expect_event_at(conn, log, DGRAM_EVENT, "sensor/new", "today");
}

TEST(the_counts_of_clients_and_sites_of_version_1_go_on, .no_bus = true)
{
	struct blob file = journal_load(VERSION_1);
	struct journal journal = { &core };
	struct peer *sender;

	core_start("");
	assert_int_equal(peer_new_away(&sender, &core, &(struct dgram_stamp){ .connection = 1 }),
	                 0);
	assert_true(journal_recover_file(&journal, file));
	assert_int_equal(sender->taken, 34);

	const struct site *site = core.sites[2];
	const struct unacknowledged *sent =
		list_first(&site->unacknowledged, struct unacknowledged, node);

	assert_true(site->sent.session == 11 && site->sent.count == 12);
	assert_true(site->taken.session == 13 && site->taken.count == 14);
	assert_string_equal(sent->frame.data, "far");
	assert_true(reply_permit_exists(site, 8));
	assert_int_equal(route_destination(port_find(&core, 50000)).port, 6);
	ports_lose_doubtful(&core);
	core_finish();
}
