/* The file of saved queues, whose first format every later broker must read. */
#include "broker/engine/snapshot_read.h"
#include "broker/engine/snapshot_write.h"
#include "broker/sites/reply_permit.h"
#include "broker/sites/unacknowledged.h"
#include "protocol/extensions.h"
#include "protocol/name.h"
#include "tests/paths.h"
#include "tests/unit/core.h"
#include "util/checksum.h"

/* Zeros fill out the datagram. */
/* clang-format off */
static const uint8_t version_1[] = {
	'D', 'G', 'R', 'M', 'Q', 'U', 'E', 'U', 1, 0, 0, 0,
	/* a datagram to port 7 from connection 5, uid 6, gid 7, pid 8 */
	1, 7, 0, 0, 0, 0, 0, 0, 0, 5, 0, 0, 0, 0, 0, 0, 0, 6, 0, 0, 0, 7, 0, 0, 0, 8, 0, 0, 0,
	/* to this site, from its port 9, paid for by uid 6, for any reader */
	0, 0, 9, 0, 0, 0, 0, 0, 0, 0, 6, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 'h', 'i',
	/* port 7 is kept for uid 3 */
	[163] = 2, 7, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 3, 0, 0, 0, 4, 0, 0, 0,
	/* two requests were lost; then the checksum */
	3, 2, 0, 0, 0, 0, 0, 0, 0, 0x82, 0x01, 0x8f, 0x36,
};
/* clang-format on */

#define EVENTS 10

static struct snapshot_verdict load(const void *bytes, size_t size)
{
	FILE *file = tmpfile();

	assert_int_equal(fwrite(bytes, 1, size, file), size);

	struct snapshot_verdict verdict = snapshot_read(&core, file);

	assert_ok(fclose(file));
	return verdict;
}

/* The bytes last until the test ends. */
static char *save(uint64_t size_max, size_t *size)
{
	char *bytes = NULL;
	FILE *file = open_memstream(&bytes, size);

	snapshot_write_within(&core, file, size_max);
	assert_ok(fclose(file));
	return keep(bytes);
}

static void core_restart(void)
{
	core_finish();
	core_start("");
}

static struct datagram *first_entry(uint64_t port)
{
	return list_first(&port_find(&core, port)->queue.waiting, struct datagram, node);
}

TEST(the_checksum_is_crc_32, .no_bus = true)
{
	assert_int_equal(checksum_add(checksum_add(0, "1234", 4), "56789", 5), 0xcbf43926);
}

TEST(format_1_is_read_whole, .no_bus = true)
{
	core_start("");
	assert_int_equal(load(version_1, sizeof(version_1)).result, 0);
	assert_int_equal(core.counters.outcomes[LOST_RESTART], 2);

	struct peer *heir = core_connect(3);
	struct frame bind = { .type = FRAME_BIND, .to = 7 };
	struct frame expected = { .type = FRAME_DATAGRAM,
		                  .to = 7,
		                  .from = 9,
		                  .connection = 5,
		                  .uid = 6,
		                  .gid = 7,
		                  .pid = 8,
		                  .data = "hi" };

	assert_int_equal(core_ask(core_connect(4), bind), EADDRINUSE);
	assert_int_equal(core_ask(heir, bind), 0);

	struct frame pushed = core_hear(heir);

	assert_int_equal(pushed.type, expected.type);
	assert_memory_equal(&pushed.serial, &expected.serial,
	                    sizeof(pushed) - offsetof(struct frame, serial));
	core_finish();
}

TEST(any_damage_to_format_1_is_seen, .no_bus = true)
{
	uint8_t bytes[sizeof(version_1)];

	core_start("");
	for (size_t i = 0; i < sizeof(bytes); i++) {
		memcpy(bytes, version_1, sizeof(bytes));
		assert_int_equal(load(bytes, i).result, -EBADMSG);
		bytes[i] ^= 0x10;

		struct snapshot_verdict verdict = load(bytes, sizeof(bytes));

		assert_int_equal(verdict.result, i >= 8 && i < 12 ? -EPROTONOSUPPORT : -EBADMSG);
		assert_int_equal(verdict.datagrams.saved, 0);
	}
	core_finish();
}

TEST(datagrams_of_format_1_go_back_into_batches, .no_bus = true)
{
	enum {
		HEADER = 12,
		DATAGRAM = 151,
		COUNT = BATCH_MAX + 1
	};
	uint8_t bytes[HEADER + COUNT * DATAGRAM];

	memcpy(bytes, version_1, HEADER);
	for (size_t i = 0; i < COUNT; i++)
		memcpy(bytes + HEADER + i * DATAGRAM, version_1 + HEADER, DATAGRAM);
	core_start("");
	load(bytes, sizeof(bytes));
	assert_int_equal(port_find(&core, 7)->queue.length, COUNT);
	assert_int_equal(datagram_count(first_entry(7)), BATCH_MAX);
	core_finish();
}

TEST(a_file_of_format_1_that_was_cut_short_is_sound_up_to_the_cut, .no_bus = true)
{
	uint8_t changed[sizeof(version_1)];

	core_start("");
	assert_int_equal(load(version_1, 162).datagrams.saved, 0);
	assert_int_equal(load(version_1, 163).datagrams.saved, 1);
	assert_int_equal(load(version_1, sizeof(version_1) - 1).datagrams.saved, 1);
	memcpy(changed, version_1, sizeof(changed));
	changed[100] ^= 1;
	assert_int_equal(load(changed, sizeof(changed)).datagrams.saved, 0);
	assert_int_equal(port_find(&core, 7)->queue.length, 2);
	core_finish();
}

TEST(a_changed_byte_costs_at_most_its_own_datagram, .no_bus = true)
{
	size_t size;

	core_start("");
	for (int i = 0; i < 3; i++)
		assert_int_equal(core_send(core_connect(ALICE), 7, 0), 0);

	char *bytes = save(UINT64_MAX, &size);

	for (size_t i = 12; i < size; i++) {
		bool in_tally = i < SNAPSHOT_SIZE_MIN;

		core_restart();
		bytes[i] ^= 0x10;
		assert_int_equal(load(bytes, size).result, -EBADMSG);
		assert_int_equal(core.counters.outcomes[LOST_RESTART], !in_tally);
		assert_int_equal(port_find(&core, 7)->queue.length, 2 + in_tally);
		bytes[i] ^= 0x10;
		assert_int_equal(load(bytes, i).result, -EBADMSG);
	}
	core_finish();
}

/* The ports "a" and "b" get the numbers below EVENTS as one publication. "a" has had three. */
static void start_with_shared_events(void)
{
	struct frame frames[EVENTS];

	core_start("");

	struct peer *peer = core_connect(ALICE);

	peer->extensions = WIRE_EXTENSIONS;
	for (const char *const *name = ARGV("a", "b"); *name; name++) {
		core_tell(peer, name_frame(*name));
		assert_int_equal(
			core_ask(peer, (struct frame){ FRAME_SUBSCRIBE, .to = name_number(*name),
		                                       .data = "t" }),
			0);
	}
	for (uint32_t i = 0; i < EVENTS; i++)
		frames[i] = (struct frame){ FRAME_SEND, .to = topic_number("t"), .words = { i } };
	core_tell(peer, name_frame("t"));
	assert_int_equal(core_ask(peer, (struct frame){ FRAME_ASK, .to = topic_number("t") }), 0);
	dispatch_frames(peer, frames, EVENTS);
	datagrams_end(first_entry(name_number("a")), 3, LOST_PURGED);
}

/* The numbers of a port's events, as digits. */
static const char *events_at(const char *name)
{
	const char *digits = "";
	struct frame frame;

	list_for_each(batch, &port_find(&core, name_number(name))->queue.waiting, struct datagram,
	              node)
		for (uint32_t newer = datagram_count(batch); newer-- > 0;) {
			datagram_read(batch, newer, &frame);
			digits = text_format("%s%u", digits, frame.words[0]);
		}
	return digits;
}

TEST(subscribers_share_a_publication_again_however_far_each_had_got, .no_bus = true)
{
	size_t size;

	start_with_shared_events();

	char *bytes = save(UINT64_MAX, &size);

	core_restart();
	assert_int_equal(load(bytes, size).result, 0);
	assert_string_equal(events_at("a"), "3456789");
	assert_string_equal(events_at("b"), "0123456789");
	assert_ptr_equal(datagram_publication(first_entry(name_number("a"))),
	                 datagram_publication(first_entry(name_number("b"))));
	core_finish();
}

TEST(a_damaged_event_costs_only_its_own_subscriber, .no_bus = true)
{
	/* "a" has a name, a topic, the events and a subscription. Then comes the name of "b". */
	enum {
		IN_A = 2 + 5,
		IN_B = 4 + EVENTS + 5
	};
	static const struct {
		size_t record;
		const char *a, *b;
	} cases[] = { { IN_A, "346789", "0123456789" }, { IN_B, "3456789", "012346789" } };
	size_t size;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start_with_shared_events();

		char *bytes = save(UINT64_MAX, &size);

		core_restart();
		bytes[SNAPSHOT_SIZE_MIN + cases[i].record * SNAPSHOT_RECORD_SIZE] ^= 1;
		assert_int_equal(load(bytes, size).datagrams.lost, 1);
		assert_string_equal(events_at("a"), cases[i].a);
		assert_string_equal(events_at("b"), cases[i].b);
		core_finish();
	}
}

TEST(a_file_of_any_size_is_sound_and_accounts_for_all, .no_bus = true)
{
	for (size_t most = SNAPSHOT_SIZE_MIN, size = most; size + SNAPSHOT_RECORD_SIZE > most;
	     most += 100) {
		start_with_shared_events();

		char *bytes = save(most, &size);

		assert_true(size <= most);
		core_restart();
		assert_int_equal(load(bytes, size).result, 0);
		assert_int_equal(core.used[QUOTA_DATAGRAMS] + core.counters.outcomes[LOST_RESTART],
		                 2 * EVENTS - 3);
		assert_int_equal(snapshot_topic_count(&core) + core.counters.unrestored_topics, 2);
		core_finish();
	}
}

TEST(a_queue_that_is_saved_in_part_is_still_kept_for_its_user, .no_bus = true)
{
	size_t size;

	core_start("");
	core_serve(BOB, 7);
	for (int i = 0; i < 5; i++)
		assert_int_equal(core_send(core_connect(ALICE), 7, 0), 0);
	engine_stop(&core);

	char *bytes = save(SNAPSHOT_SIZE_MIN + 3 * SNAPSHOT_RECORD_SIZE, &size);

	core_restart();
	assert_int_equal(load(bytes, size).datagrams.saved, 2);
	assert_int_equal(core_ask(core_connect(CAROL), (struct frame){ FRAME_BIND, .to = 7 }),
	                 EADDRINUSE);
	core_finish();
}

TEST(what_was_under_way_to_a_site_is_restored_with_its_counts, .no_bus = true)
{
	FILE *file = fopen(SOURCE_DIRECTORY "/tests/stored/2-sites/queues", "re");

	core_start("[bus]\nsite = 1\n");
	assert_int_equal(snapshot_read(&core, file).result, 0);
	assert_ok(fclose(file));

	struct site *site = core.sites[2];
	const struct unacknowledged *sent =
		list_first(&site->unacknowledged, struct unacknowledged, node);

	assert_string_equal(sent->frame.data, "under way");
	assert_int_equal(site->unacknowledged_count, 1);
	assert_int_equal(site->sent.session, UINT64_C(0x2c2c89ac309a5));
	assert_int_equal(site->sent.count, 1);
	assert_int_equal(site->taken.session, site->sent.session);
	assert_int_equal(site->taken.count, 1);
	assert_true(reply_permit_exists(site, 8));
	assert_int_equal(first_entry(7)->frame.via, 51352);
	core_finish();
}

TEST(a_long_message_at_a_name_mapped_to_a_number_counts_as_lost_and_not_saved, .no_bus = true)
{
	uint64_t port = name_number("far");
	struct frame map = { FRAME_LINK, .to_site = 2, .to = 7, .from = port,
		             .link.action = LINK_MAP };
	struct frame part = { FRAME_PART, .size = 2 * DGRAM_LEN };

	core_start("");

	struct peer *link = core_connect(0);

	link->extensions = WIRE_EXTENSIONS;
	core_tell(link, name_frame("far"));
	for (; part.offset < part.size; part.offset += DGRAM_LEN)
		core_tell(link, part);
	core_tell(link, (struct frame){ FRAME_SEND, FRAME_UNMETERED | FRAME_LONG, .to = port,
	                                .run.size = part.size });
	assert_int_equal(snapshot_write(&core, NULL).saved, 1);
	assert_int_equal(core_ask(link, (struct frame){ FRAME_LINK, .link.action = LINK_ATTACH }),
	                 0);
	assert_int_equal(core_ask(link, map), 0);
	assert_int_equal(snapshot_write(&core, NULL).saved, 0);
	assert_int_equal(snapshot_write(&core, NULL).lost, 1);
	core_finish();
}
