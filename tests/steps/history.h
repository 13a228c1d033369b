/*
 * The fuzzers' actors, on a bus that keeps a journal and commits wherever the broker does.
 *
 * Just before each commit, the file is recovered into a second bus, as if the broker had been
 * killed there. That bus must be as the first was at the commit before. Now and then the journal is
 * rewritten, or the bus really is replaced by a recovered one, which goes on in the same file.
 */
#pragma once

#include "tests/fuzz/fuzz.h"

/* Plays up to `count` steps, ends the bus, and returns a copy of its journal. */
struct blob history_play(struct reader *input, size_t count);
