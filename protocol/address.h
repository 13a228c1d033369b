/* Where the bus is. Clients and the broker must agree, so there is one answer and no fallback. */
#pragma once

#include <dgram/conn.h>
#include <stdlib.h>

static inline const char *wire_socket_path(const char *path)
{
	if (path)
		return path;
	path = secure_getenv("DGRAM_SOCKET");
	return path && *path ? path : DGRAM_DEFAULT_SOCKET;
}
