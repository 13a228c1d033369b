/*
 * The file lock that keeps a second service out of another's state.
 *
 * A process that has been killed keeps its locks for a moment, and its successor may be quicker.
 */
#pragma once

#include <errno.h>
#include <poll.h>
#include <sys/file.h>

#include "util/clock.h"

#define GUARD_WAIT_MS 1000 /* for a dying predecessor to let go */
#define GUARD_RETRY_MS 2

/* Returns 0 or -errno. -EBUSY: another process keeps it. */
static inline int guard_take(int fd)
{
	uint64_t deadline = deadline_after(GUARD_WAIT_MS);

	while (flock(fd, LOCK_EX | LOCK_NB) < 0) {
		if (errno != EWOULDBLOCK)
			return -errno;
		if (deadline_left(deadline) == 0)
			return -EBUSY;
		poll(NULL, 0, GUARD_RETRY_MS);
	}
	return 0;
}
