/*
 * The children of this process, and how to be rid of them.
 *
 * In a subreaper their orphans become its own, so ending them all ends every descendant. A child's
 * pid is not reused before it is reaped, so no signal here reaches a stranger. SIGCHLD must be
 * blocked.
 */
#pragma once

#include <stddef.h>
#include <sys/types.h>

#define CHILDREN_MAX 1024    /* looked at in one go */
#define CHILDREN_END_MS 2000 /* how long they have to obey a signal */

struct children {
	pid_t pids[CHILDREN_MAX];
	size_t count;
};

/* These pass over `spared`, unless that is NULL. Zombies are listed too. */
struct children children_list(const struct children *spared);

/* SIGTERM, and SIGKILL if that was not enough. Those that outlast both are left, and logged. */
void children_end(const struct children *spared);

/* SIGKILL at once. It waits without a limit, even for one that this user may not kill. */
void children_kill(const struct children *spared);
