/* Reading the journal of the last broker, and making its changes again. Nothing in it is trusted.
 */
#pragma once

#include <stdio.h>

#include "broker/journal/journal.h"

struct journal_verdict {
	/*
	 * 0; -ESTALE for another boot's; -EPROTONOSUPPORT for a newer version; -EINVAL for a file
	 * that is no journal; -ENOSPC if its broker could not write it; or -EBADMSG if it is
	 * damaged.
	 */
	int result;
	uint64_t size, queued; /* as committed, or 0 if that is unknown */
	uint64_t queues_file;
	bool stopped;
};

struct journal_verdict recover_check(FILE *file);

/*
 * Call this once the away clients have their ports, and whatever the verdict. It counts what could
 * not be recovered. Returns whether the bus is now just as the file says, so that it can go on.
 */
bool recover(struct journal *journal, FILE *file, const struct journal_verdict *verdict);
