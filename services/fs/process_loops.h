/*
 * One capability loop for each process that has asked for a grant. Each loop runs for one bounded
 * turn at a time. What a loop holds is charged to its process, and before each turn its budgets are
 * set to what that process may hold.
 */
#pragma once

#include <event2/event.h>

#include "services/fs/settings.h"
#include "services/runtime/account.h"

/* What a process may borrow, even if the quota is small. */
#define LEAST_DESCRIPTORS 16
#define LEAST_MEMORY_KIB 1024

struct process_loops {
	struct table table; /* by account */
	struct accounts accounts;
	struct event_base *events;
	const struct settings *settings;
	uint64_t descriptors; /* that the service may open */
};

void process_loops_init(struct process_loops *loops, struct event_base *events,
                        const struct settings *settings, uint64_t descriptors);

/* Returns a socket that serves `directory`, or -EDQUOT, -EUSERS or the -errno of opening it. */
int process_loops_connect(struct process_loops *loops, const struct dgram_stamp *sender,
                          const char *directory, bool read_only);

void process_loops_clear(struct process_loops *loops);
