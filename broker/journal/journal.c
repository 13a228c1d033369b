#include "broker/journal/journal.h"

static void journal_sum_up(struct journal *journal)
{
	size_t size = (size_t)(journal->next - journal->summed);

	journal_sum_add(&journal->sum, journal->summed, size);
	journal->size += size;
	journal->summed = journal->next;
}

static void journal_start_at(struct journal *journal, struct journal_header *header, uint64_t size,
                             struct journal_sum sum)
{
	journal->header = header;
	journal->summed = journal->next = journal->end = NULL;
	journal->size = size;
	journal->sum = sum;
	journal->failed = false;
}

void journal_begin(struct journal *journal, struct journal_header *header)
{
	static char boot[BOOT_ID_SIZE];

	if (!boot[0])
		boot_identify(boot);
	*header = (struct journal_header){ JOURNAL_MAGIC, JOURNAL_VERSION };
	memcpy(header->boot, boot, sizeof(boot));
	journal_start_at(journal, header, sizeof(*header), (struct journal_sum){ 0 });
	journal->id_base += journal->last_id;
	journal->last_id = 0;
	journal->entry_bytes = 0;
}

void journal_continue(struct journal *journal, struct journal_header *header)
{
	const struct journal_commit *commit = &header->commits[header->commit_count % 2];

	header->stopped = 0;
	journal_start_at(journal, header, commit->size, commit->sum);
}

void journal_fail(struct journal *journal)
{
	journal_start_at(journal, journal->header, 0, (struct journal_sum){ 0 });
	journal->failed = true;
	journal->bus->journal_ops = NULL;
}

void journal_append_slowly(struct journal *journal, const void *bytes, size_t size)
{
	while (size > 0 && !journal->failed) {
		size_t room = (size_t)(journal->end - journal->next), part = MIN(size, room);

		if (room > 0) {
			journal->next = mempcpy(journal->next, bytes, part);
			bytes = (const char *)bytes + part;
			size -= part;
			continue;
		}
		journal_sum_up(journal);
		journal->summed = journal->next = journal->extend(journal, journal->size, &room);
		if (journal->next)
			journal->end = journal->next + room;
		else
			journal_fail(journal);
	}
}

void journal_commit(struct journal *journal)
{
	struct journal_header *header = journal->header;
	const struct bus *bus = journal->bus;

	if (!header)
		return;

	uint32_t count = atomic_load_explicit(&header->commit_count, memory_order_relaxed) + 1;
	struct journal_commit *commit = &header->commits[count % 2];

	journal_sum_up(journal);
	commit->size = journal->size;
	commit->queued =
		(uint64_t)bus->used[QUOTA_DATAGRAMS] + bus->unacknowledged + bus->lost_in_flight;
	commit->sum = journal->sum;
	commit->check = journal_commit_check(commit, count);
	atomic_store_explicit(&header->commit_count, count, memory_order_release);
}
