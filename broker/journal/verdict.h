/* Whether a file is a journal of this boot, and whole. It is all used, or none of it. */
#pragma once

#include <stdio.h>

#include "broker/journal/format.h"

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

struct journal_verdict journal_verdict_of(FILE *file);
