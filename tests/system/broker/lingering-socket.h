/* Sockets whose last closing waits for an hour. It needs no rig, so that any program can use it. */
#pragma once

#include <netinet/in.h>

#include "util/cleanup.h"
#include "util/socket.h"

/* A TCP socket with bytes that `listener`, which is new, never reads. Returns -1 if that fails. */
static inline int lingering_socket_open(int listener)
{
	struct sockaddr_in address = { AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	const struct linger long_time = { true, 3600 };
	AUTO_CLOSE int lingering = socket(AF_INET, SOCK_STREAM, 0);
	static char bytes[65536];

	if (bind(listener, (struct sockaddr *)&address, sizeof(address)) < 0 ||
	    listen(listener, 1) < 0 ||
	    getsockname(listener, (struct sockaddr *)&address, &(socklen_t){ sizeof(address) }) <
	            0 ||
	    connect(lingering, (struct sockaddr *)&address, sizeof(address)) < 0)
		return -1;
	while (send(lingering, bytes, sizeof(bytes), MSG_DONTWAIT) > 0)
		continue;
	if (setsockopt(lingering, SOL_SOCKET, SO_LINGER, &long_time, sizeof(long_time)) < 0)
		return -1;
	return fd_take(&lingering);
}

/* A Unix socket that holds the last reference to such a socket, where no option reaches it. */
static inline int lingering_socket_wrap(int listener)
{
	AUTO_CLOSE int lingering = lingering_socket_open(listener);
	char byte = 0;
	int ends[2];

	if (lingering < 0 || socketpair(AF_UNIX, SOCK_STREAM, 0, ends) < 0)
		return -1;
	if (socket_send_fd(ends[0], &byte, 1, lingering) < 0)
		fd_close(&ends[1]);
	close(ends[0]);
	return ends[1];
}
