/* The journal: written by a broker that has had traffic, spoilt, given a right checksum, and used.
 */
#include "tests/fuzz/parts/actors.h"
#include "tests/fuzz/parts/steps.h"
#include "tests/steps/history.h"
#include "tests/steps/memory_journal.h"
#include "tests/steps/remotes.h"

#define STEPS_BEFORE_MAX 48
#define RECORDS_MAX 4096
#define CHANGES_MAX 6

/* Where each record begins, and where the last ends. */
static size_t starts[RECORDS_MAX + 1], record_count;

static struct record_head *record_at(struct blob file, size_t index)
{
	return (void *)(file.bytes + starts[index]);
}

static void records_find(struct blob file)
{
	starts[0] = sizeof(struct journal_header);
	for (record_count = 0; record_count < RECORDS_MAX && starts[record_count] < file.size;
	     record_count++)
		starts[record_count + 1] =
			starts[record_count] + record_at(file, record_count)->size;
}

/* Mostly one of the latest, since earlier ones have often been undone. */
static size_t record_choose(struct reader *input)
{
	return record_count - 1 -
	       (fuzz_below(input, 2) ? read_u16(input) : fuzz_below(input, 8)) % record_count;
}

/* Puts a copy of one record, or nothing, ahead of another or in its place. */
static void records_move(struct reader *input, struct blob *file)
{
	AUTO_BLOB struct blob old = *file;
	size_t from = record_choose(input), to = record_choose(input), how = fuzz_below(input, 3);
	size_t size = how == 0 ? 0 : record_at(old, from)->size, rest = starts[to + (how < 2)];

	file->size = starts[to] + size + old.size - rest;
	file->bytes = malloc(file->size);
	assert_non_null(file->bytes);
	memcpy(mempcpy(mempcpy(file->bytes, old.bytes, starts[to]), record_at(old, from), size),
	       old.bytes + rest, old.size - rest);
	records_find(*file);
}

/* Changes a record's kind, or another field near its start, but not its size. */
static void record_spoil(struct reader *input, struct blob file)
{
	struct record_head *head = record_at(file, record_choose(input));
	const struct record_head *other = record_at(file, record_choose(input));
	size_t reach = MIN(head->size, sizeof(struct topic_record) + 16);
	size_t width = (size_t)1 << fuzz_below(input, 4);
	size_t at = fuzz_below(input, reach) / width * width;
	uint64_t value = 0;
	unsigned how = fuzz_below(input, 4);

	if (how == 0 && at + width <= other->size)
		memcpy(&value, (const char *)other + at, width);
	else if (how == 1)
		value = read_u8(input);
	else
		value = fuzz_number(input);
	if (how == 3 || at < sizeof(head->size))
		head->kind = (uint8_t)fuzz_below(input, RECORD_KINDS + 1);
	else
		memcpy((char *)head + at, &value, width);
}

/* Commits all of the file. */
static void commit_repair(struct reader *input, struct blob file)
{
	struct journal_header *header = (void *)file.bytes;
	struct journal_commit *commit = &header->commits[header->commit_count % 2];

	*commit = (struct journal_commit){ file.size, fuzz_number(input) };
	journal_sum_add(&commit->sum, (char *)(header + 1), file.size - sizeof(*header));
	commit->check = journal_commit_check(commit, header->commit_count);
}

static void file_spoil(struct reader *input, struct blob *file)
{
	records_find(*file);
	for (unsigned left = 1 + fuzz_below(input, CHANGES_MAX); left > 0 && record_count > 0;
	     left--) {
		if (fuzz_below(input, 4) == 3)
			records_move(input, file);
		else
			record_spoil(input, *file);
	}
	if (record_count > 0 && fuzz_rarely(input))
		record_at(*file, record_choose(input))->size += (uint32_t)fuzz_number(input) - 2;
	commit_repair(input, *file);
}

void fuzz_one(struct reader *input)
{
	AUTO_BLOB struct blob file = history_play(input, fuzz_below(input, STEPS_BEFORE_MAX));
	struct bus *bus = actors_restart(read_u8(input));
	struct memory_journal memory;

	file_spoil(input, &file);
	parts_forged = true;
	memory_journal_init(&memory, bus, sizeof(struct frame));
	journal_recover_file(&memory.journal, file);
	ports_lose_doubtful(bus);
	memory_journal_rewrite(&memory);
	engine_run(bus);
	remotes_start(bus, true);
	actors_play(input, SIZE_MAX, false);
	remotes_finish();
	actors_finish();
}
