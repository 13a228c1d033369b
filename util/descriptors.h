/* Sets of descriptors: those that a peer sent, and those that a program is to start with. */
#pragma once

#include <fcntl.h>
#include <sys/socket.h>

#include "util/cleanup.h"
#include "util/macros.h"

/* Closes descriptors from a peer, who may have set a socket to linger so as to hold us up. */
static inline void descriptors_discard(const int *fds, size_t count)
{
	const struct linger never = { 0 };
	int error = errno;

	for (size_t i = 0; i < count; i++) {
		setsockopt(fds[i], SOL_SOCKET, SO_LINGER, &never, sizeof(never));
		close(fds[i]);
	}
	errno = error;
}

/*
 * Leaves the next program fds[i] as descriptor i, unless that is -1, and no other descriptor.
 * It overwrites `fds`, and is safe after a fork. Returns 0 or -errno.
 */
static inline int descriptors_arrange(int *fds, int count)
{
	if (close_range(0, ~0U, CLOSE_RANGE_CLOEXEC) < 0)
		return -errno;
	/* First out of the way, since one's place may be taken by another. */
	for (int i = 0; i < count; i++) {
		if (fds[i] < 0)
			continue;
		fds[i] = fcntl(fds[i], F_DUPFD_CLOEXEC, count);
		if (fds[i] < 0)
			return -errno;
	}
	for (int i = 0; i < count; i++)
		if (fds[i] >= 0 && dup2(fds[i], i) < 0)
			return -errno;
	return 0;
}
