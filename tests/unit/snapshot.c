/* The file of saved queues, whose first format every later broker must read. */
#include "broker/engine/snapshot_read.h"
#include "broker/engine/snapshot_write.h"
#include "protocol/extensions.h"
#include "protocol/name.h"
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

TEST(the_checksum_is_crc_32, .no_bus = true)
{
	assert_int_equal(checksum_add(checksum_add(0, "1234", 4), "56789", 5), 0xcbf43926);
}

TEST(format_1_is_read_whole, .no_bus = true)
{
	core_start("");
	assert_int_equal(snapshot_read(&core, version_1, sizeof(version_1)), 0);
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

TEST(any_damage_is_refused_with_nothing_queued, .no_bus = true)
{
	uint8_t bytes[sizeof(version_1)];

	core_start("");
	for (size_t i = 0; i < sizeof(bytes); i++) {
		memcpy(bytes, version_1, sizeof(bytes));
		assert_int_equal(snapshot_read(&core, bytes, i), -EBADMSG);
		bytes[i] ^= 0x10;
		assert_int_equal(snapshot_read(&core, bytes, sizeof(bytes)),
		                 i >= 8 && i < 12 ? -EPROTONOSUPPORT : -EBADMSG);
	}
	assert_int_equal(core.counters.accepted, 0);
	core_finish();
}

TEST(a_file_of_format_1_that_was_cut_short_is_sound_up_to_the_cut, .no_bus = true)
{
	uint8_t changed[sizeof(version_1)];

	core_start("");
	assert_int_equal(snapshot_salvage(&core, version_1, 162).saved, 0);
	assert_int_equal(snapshot_salvage(&core, version_1, 163).saved, 1);
	assert_int_equal(snapshot_salvage(&core, version_1, sizeof(version_1) - 1).saved, 1);
	memcpy(changed, version_1, sizeof(changed));
	changed[100] ^= 1;
	assert_int_equal(snapshot_salvage(&core, changed, sizeof(changed)).saved, 0);
	assert_int_equal(port_find(&core, 7)->queue.length, 2);
	core_finish();
}

TEST(a_changed_byte_costs_at_most_its_own_datagram, .no_bus = true)
{
	AUTO_FREE char *bytes = NULL;
	size_t size;
	FILE *file = open_memstream(&bytes, &size);

	core_start("");
	for (int i = 0; i < 3; i++)
		assert_int_equal(core_send(core_connect(ALICE), 7, 0), 0);
	snapshot_write(&core, file);
	fclose(file);
	for (size_t i = 12; i < size; i++) {
		bool in_tally = i < 12 + 160;

		bytes[i] ^= 0x10;
		assert_int_equal(snapshot_check(bytes, size), -EBADMSG);
		assert_int_equal(snapshot_salvage(&core, bytes, size).lost, !in_tally);
		bytes[i] ^= 0x10;
		assert_int_equal(snapshot_check(bytes, i), -EBADMSG);
	}
	assert_int_equal(port_find(&core, 7)->queue.length, 3 + 3 * 160 + 2 * (size - 12 - 160));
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
