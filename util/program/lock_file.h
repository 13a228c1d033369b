/* The file lock that keeps a second daemon out of the first one's socket or state. */
#pragma once

#include <errno.h>
#include <poll.h>
#include <sys/file.h>

#include "util/clock.h"

/* A killed process keeps its locks for a moment, and its successor may start within that. */
#define LOCK_FILE_WAIT_MS 1000
#define LOCK_FILE_RETRY_MS 2

/* Waits up to `timeout` milliseconds. Returns 0, -EBUSY if another process has it, or -errno. */
static inline int lock_file_take(int fd, int timeout)
{
	uint64_t deadline = deadline_after(timeout);

	while (flock(fd, LOCK_EX | LOCK_NB) < 0) {
		if (errno != EWOULDBLOCK)
			return -errno;
		if (deadline_left(deadline) == 0)
			return -EBUSY;
		poll(NULL, 0, LOCK_FILE_RETRY_MS);
	}
	return 0;
}
