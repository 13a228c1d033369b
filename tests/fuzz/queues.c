/* The saved queues: written by a broker that has had traffic, damaged, loaded, and used. */
#include "broker/core/port.h"
#include "broker/engine/engine.h"
#include "broker/engine/restore.h"
#include "broker/engine/snapshot_read.h"
#include "broker/engine/snapshot_write.h"
#include "tests/fuzz/parts/actors.h"
#include "tests/fuzz/parts/messages.h"
#include "util/checksum.h"

#define CHECKSUM_SIZE 4
#define STEPS_BEFORE_MAX 64
#define FIRST_SITE 2

static int key_compare(const void *first, const void *second)
{
	return memcmp(first, second, sizeof(struct table_key));
}

/* Ports are saved in the order of their first use. Loading changes that, as it meets sources. */
static void ports_sort(struct table *ports)
{
	AUTO_FREE struct table_key *keys = calloc(table_count(ports) + 1, sizeof(*keys));
	size_t count = 0;

	assert_non_null(keys);
	table_for_each(port, ports, struct port)
		keys[count++] = port->entry.key;
	qsort(keys, count, sizeof(*keys), key_compare);
	for (size_t i = 0; i < count; i++) {
		struct table_entry *entry = table_lookup(ports, keys[i]);

		table_remove(ports, entry);
		assert_int_equal(table_add(ports, entry, keys[i]), 0);
	}
}

/* The actors have no link, so this gives the bus what traffic with another site leaves behind. */
static void site_invent(struct reader *input, struct bus *bus)
{
	uint8_t number = (uint8_t)(FIRST_SITE + fuzz_below(input, 2));
	uint32_t alias = DGRAM_PORT_MAX - fuzz_below(input, 2);
	struct site *site = restore_site(bus, number);
	struct saved sent = { { { .to_site = number, .to = 1 + fuzz_below(input, 3), .from = 1 } },
		              1 };
	struct saved taken = { { { .from_site = number,
		                   .to = 1,
		                   .from = 9,
		                   .via = alias,
		                   .connection = connection_global(1, number),
		                   .uid = DGRAM_NOBODY,
		                   .gid = DGRAM_NOBODY } },
		               1 };

	site->sent = (struct send_count){ 1 + (uint64_t)read_u8(input), read_u8(input) };
	site->taken = (struct send_count){ read_u8(input), read_u8(input) };
	restore_reply_path(bus, number, sent.frames->from, 0, false);
	restore_reply_path(bus, number, alias, taken.frames->from, false);
	restore_entry(bus, &taken, NULL);
	for (unsigned count = fuzz_below(input, 4); count > 0; count--)
		restore_unacknowledged(bus, &sent, number);
}

static struct snapshot_verdict file_load(struct bus *bus, struct blob blob)
{
	FILE *file = blob.size > 0 ? fmemopen(blob.bytes, blob.size, "r") : tmpfile();
	struct snapshot_verdict verdict = snapshot_read(bus, file);

	assert_ok(fclose(file));
	return verdict;
}

/* Stops the broker as SIGTERM does, on a disk that has `room` bytes. */
static struct blob broker_stop(struct bus *bus, uint64_t room, struct snapshot_tally *tally)
{
	AUTO_FREE char *bytes = NULL;
	size_t size = 0;
	FILE *file = open_memstream(&bytes, &size);

	engine_stop(bus);
	*tally = snapshot_write_within(bus, file, room);
	assert_ok(fclose(file));
	actors_finish();
	return blob_copy(bytes, size);
}

/* Gives each record a right checksum, so that the fields behind it are reached. */
static void checksums_repair(struct blob file)
{
	for (size_t start = SNAPSHOT_HEADER_SIZE; start + SNAPSHOT_RECORD_SIZE <= file.size;
	     start += SNAPSHOT_RECORD_SIZE) {
		uint8_t *record = file.bytes + start;
		struct writer trailer =
			writer_over(record + SNAPSHOT_RECORD_SIZE - CHECKSUM_SIZE, CHECKSUM_SIZE);

		write_u32(&trailer, checksum_add(0, record, SNAPSHOT_RECORD_SIZE - CHECKSUM_SIZE));
	}
}

static uint8_t *record_choose(struct reader *input, struct blob file)
{
	size_t count = (file.size - SNAPSHOT_HEADER_SIZE) / SNAPSHOT_RECORD_SIZE;

	return file.bytes + SNAPSHOT_HEADER_SIZE + read_u16(input) % count * SNAPSHOT_RECORD_SIZE;
}

/* Puts names and parts out of place, or changes what kind a record is. Says whether it did. */
static bool records_shuffle(struct reader *input, struct blob file)
{
	unsigned count = fuzz_below(input, 8) / 3;

	for (unsigned i = 0; i < count; i++) {
		uint8_t *record = record_choose(input, file);

		if (fuzz_below(input, 2))
			memmove(record, record_choose(input, file), SNAPSHOT_RECORD_SIZE);
		else
			*record = (uint8_t)fuzz_below(input, SNAPSHOT_KINDS + 1);
	}
	return count > 0;
}

/* Loads a file that a broker wrote, which must hold what `tally` says, and saves it again. */
static struct blob file_pass_on(struct blob file, unsigned policy, struct snapshot_tally *tally)
{
	struct bus *bus = actors_start(policy);
	uint64_t saved = tally->saved;

	assert_int_equal(file_load(bus, file).result, 0);
	/* A port that its holder paid for is now on the quota of a sender, who may have no room. */
	if (bus->policy->user_limits[QUOTA_WIDE_PORTS] < quota_defaults[QUOTA_WIDE_PORTS].user)
		saved -= bus->counters.unrestored;
	else
		assert_int_equal(bus->counters.unrestored_topics, tally->topics_lost);
	ports_sort(&bus->ports);

	struct blob next = broker_stop(bus, UINT64_MAX, tally);

	assert_int_equal(tally->saved, saved);
	return next;
}

/* The first file also counts lost requests, so only the later ones are the same. */
static void round_trip_check(struct blob first, unsigned policy, struct snapshot_tally tally)
{
	AUTO_BLOB struct blob second = file_pass_on(first, policy, &tally);
	AUTO_BLOB struct blob third = file_pass_on(second, policy, &tally);

	assert_int_equal(second.size, third.size);
	assert_memory_equal(second.bytes, third.bytes, second.size);
}

void fuzz_one(struct reader *input)
{
	unsigned policy = read_u8(input);
	struct bus *bus = actors_start(policy);
	struct snapshot_tally tally;

	actors_play(input, fuzz_below(input, STEPS_BEFORE_MAX), true);
	for (unsigned count = fuzz_below(input, 3); count > 0; count--)
		site_invent(input, bus);

	uint64_t room =
		fuzz_rarely(input) ? SNAPSHOT_SIZE_MIN + (uint64_t)read_u8(input) * 32 : UINT64_MAX;
	AUTO_BLOB struct blob file = broker_stop(bus, room, &tally);
	bool forged = parts_forged;

	round_trip_check(file, policy, tally);

	bool damaged = records_shuffle(input, file);

	damaged |= fuzz_damage(input, &file);
	if (!fuzz_rarely(input))
		checksums_repair(file);
	bus = actors_start(read_u8(input));
	parts_forged = forged || damaged;

	assert_true(file_load(bus, file).datagrams.saved <= file.size / DGRAM_LEN);
	actors_play(input, SIZE_MAX, !damaged);
	actors_finish();
}
