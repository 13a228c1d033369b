/*
 * One capability loop for each user who holds a grant. The loop's budgets are that user's quota,
 * and each loop runs for one bounded turn at a time.
 */
#pragma once

#include <event2/event.h>

#include "services/fs/settings.h"
#include "util/table.h"

struct user_loops {
	struct table table; /* by uid */
	struct event_base *events;
	const struct settings *settings;
	uint64_t descriptors; /* that the process may open */
};

/* Returns a socket that serves `directory`, or -EDQUOT, -EUSERS or the -errno of opening it. */
int user_loops_connect(struct user_loops *users, uid_t uid, const char *directory, bool read_only);

/* Applies the quotas again after the settings have changed. */
void user_loops_limit(struct user_loops *users);

void user_loops_clear(struct user_loops *users);
