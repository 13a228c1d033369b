#pragma once

#include "util/owned_fd.h"

/* A pair of Unix stream sockets, close-on-exec and above 2. Returns 0, or -1 and errno. */
static inline int stream_pair(int ends[2])
{
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
		return -1;
	ends[0] = fd_raise(ends[0]);
	ends[1] = fd_raise(ends[1]);
	if (ends[0] >= 0 && ends[1] >= 0)
		return 0;
	fds_close(ends, 2);
	return -1;
}
