/*
 * Listing and ending the children of this process.
 *
 * A subreaper adopts the orphans of its children, so ending every child ends every descendant. A
 * child's pid is not reused before it is reaped, so no signal here reaches an unrelated process.
 * Only waitid() is asked whether a pid is a child: /proc suggests pids, and without a /proc of our
 * own they are tried one by one. SIGCHLD must be blocked.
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

/* Zombies are listed too. */
struct children children_list(void);

/*
 * Sends SIGTERM, and later SIGKILL, to the children that are not in `spared`, which may be NULL. If
 * a child survives both, logs that and returns. Without /proc, this misses a child whose pid is far
 * beyond those of spared children that still exist.
 */
void children_end(const struct children *spared);

/* Sends SIGKILL, and waits without a limit, even for a child that this user may not kill. */
void children_kill(const struct children *spared);

/* Sends SIGTERM to the children in a session, and then treats them as children_kill() does. */
void children_end_session(pid_t session);
