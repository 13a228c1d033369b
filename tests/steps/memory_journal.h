/* A journal whose file is in memory. Its windows are small, so that many records straddle two. */
#pragma once

#include "broker/journal/recover.h"
#include "tests/fuzz/fuzz.h"

struct memory_journal {
	struct journal journal;
	size_t window;
};

/* Only one may be in use at a time, because all share the memory of one file. */
void memory_journal_init(struct memory_journal *memory, struct bus *bus, size_t window);

/* Starts the file anew, with the whole state of the bus, and commits. */
void memory_journal_rewrite(struct memory_journal *memory);

/* Goes on in the file as it is, once recover() has read it. */
void memory_journal_continue(struct memory_journal *memory);

/* The file so far, with what is not committed. It is no copy. */
struct blob memory_journal_file(const struct memory_journal *memory);

/* Checks a file, which must pass, and returns what recover() does. */
bool journal_recover_file(struct journal *journal, struct blob file);

/* What the broker does after that: what it had pushed to a holder that has gone is lost. */
void ports_lose_doubtful(struct bus *bus);
