/*
 * Listing and ending the children of this process.
 *
 * A subreaper adopts the orphans of its children, so ending every child ends every descendant. A
 * child's pid is not reused before it is reaped, so no signal here reaches an unrelated process.
 * SIGCHLD must be blocked.
 */
#pragma once

#include <stddef.h>
#include <sys/types.h>

#define CHILDREN_MAX 1024    /* in one list */
#define CHILDREN_END_MS 2000 /* how long children have to obey a signal */

struct children {
	pid_t pids[CHILDREN_MAX];
	size_t count;
};

/* These functions skip the children in `spared`, which may be NULL. Zombies are listed too. */
struct children children_list(const struct children *spared);

/* Sends SIGTERM, and later SIGKILL. If a child survives both, logs that and returns. */
void children_end(const struct children *spared);

/* Sends SIGKILL, and waits without a limit, even for a child that this user may not kill. */
void children_kill(const struct children *spared);
