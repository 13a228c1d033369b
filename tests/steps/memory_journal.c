#include "tests/steps/memory_journal.h"

#include "broker/core/port.h"
#include "broker/journal/record.h"

/* It is never cleared. So old records lie behind the new, as they do in the broker's spare file. */
static union {
	struct journal_header header;
	uint8_t bytes[32 << 20];
} storage;

static char *memory_journal_extend(struct journal *journal, uint64_t size, size_t *room)
{
	*room = container_of(journal, struct memory_journal, journal)->window;
	assert_true(size % JOURNAL_ALIGNMENT == 0 && size + *room <= sizeof(storage));
	return (char *)storage.bytes + size;
}

void memory_journal_init(struct memory_journal *memory, struct bus *bus, size_t window)
{
	*memory = (struct memory_journal){ { bus, .extend = memory_journal_extend }, window };
}

void memory_journal_rewrite(struct memory_journal *memory)
{
	journal_begin(&memory->journal, &storage.header);
	record_state(&memory->journal);
	journal_commit(&memory->journal);
}

void memory_journal_continue(struct memory_journal *memory)
{
	journal_continue(&memory->journal, &storage.header);
	record_changes(&memory->journal);
}

struct blob memory_journal_file(const struct memory_journal *memory)
{
	return (struct blob){ storage.bytes, (size_t)journal_size(&memory->journal) };
}

bool journal_recover_file(struct journal *journal, struct blob file)
{
	FILE *stream = fmemopen(file.bytes, file.size, "r");

	assert_non_null(stream);

	struct journal_verdict verdict = journal_verdict_of(stream);

	assert_int_equal(verdict.result, 0);

	bool exact = recover(journal, stream, &verdict);

	assert_ok(fclose(stream));
	return exact;
}

void ports_lose_doubtful(struct bus *bus)
{
	table_for_each(port, &bus->ports, struct port)
		if (!port->holder)
			queue_stop_pushing(port);
}
