/* How both ends set up the connection between an agent and its gateway. */
#pragma once

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "util/macros.h"

#define KEEPALIVE_PROBES 6

/*
 * Sets TCP_NODELAY and keepalive. Probes start after `silence` / 3 idle seconds, and fail after
 * `silence` more. `silence` must be at least 3. Returns 0 or -errno.
 */
static inline int tcp_tune(int fd, int silence)
{
	const struct {
		int level, name, value;
	} options[] = {
		{ IPPROTO_TCP, TCP_NODELAY, 1 },
		{ IPPROTO_TCP, TCP_KEEPIDLE, silence / 3 },
		{ IPPROTO_TCP, TCP_KEEPINTVL, (silence + KEEPALIVE_PROBES - 1) / KEEPALIVE_PROBES },
		{ IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES },
		{ SOL_SOCKET, SO_KEEPALIVE, 1 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(options); i++)
		if (setsockopt(fd, options[i].level, options[i].name, &options[i].value,
		               sizeof(int)) < 0)
			return -errno;
	return 0;
}
