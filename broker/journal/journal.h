/*
 * What lets the next broker go on where this one was killed.
 *
 * Each change to a queue, value, subscription or site is appended to a file, through a window of
 * memory that io/ has mapped. A commit makes all that was appended count, in one store. The broker
 * commits before it says anything to anybody, so whatever a client has seen is in the journal.
 * When most of the file is dead, io/ has the whole state written to a new one.
 */
#pragma once

#include "broker/core/bus.h"
#include "broker/journal/format.h"

struct journal {
	struct bus *bus;
	struct journal_header *header; /* NULL while there is no file */

	/* Gives the room that follows the file's first `size` bytes, or NULL. Both are aligned. */
	char *(*extend)(struct journal *journal, uint64_t size, size_t *room);
	char *summed, *next, *end; /* in the window */
	uint64_t size;             /* of the file up to `summed` */
	struct journal_sum sum;
	bool failed; /* a record found no room, so all are void */

	uint32_t last_id;     /* of entries and publications */
	uint64_t id_base;     /* a publication whose journal_id is no higher is not in this file */
	uint64_t entry_bytes; /* about what the records of the queues' entries take */
};

static inline uint64_t journal_size(const struct journal *journal)
{
	return journal->size + (uint64_t)(journal->next - journal->summed);
}

/* Starts on a new file. */
void journal_begin(struct journal *journal, struct journal_header *header);

/* Goes on after the commit that is in force in `header`. */
void journal_continue(struct journal *journal, struct journal_header *header);

/* Gives up the records. Commits still say how many datagrams a crash would cost. */
void journal_fail(struct journal *journal);

void journal_append_slowly(struct journal *journal, const void *bytes, size_t size);

static inline void journal_append(struct journal *journal, const void *bytes, size_t size)
{
	if (size < (size_t)(journal->end - journal->next))
		journal->next = mempcpy(journal->next, bytes, size);
	else
		journal_append_slowly(journal, bytes, size);
}

/* Call this only between the records of one change and those of the next. */
void journal_commit(struct journal *journal);
