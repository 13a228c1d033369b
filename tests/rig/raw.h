/* Single frames on a socket from bus_connect_bare(), for tests that speak the protocol. */
#pragma once

#include <sys/socket.h>

#include "protocol/frame.h"
#include "tests/rig/rig.h"

static inline void raw_send(int fd, struct frame frame)
{
	assert_ok(send(fd, &frame, sizeof(frame), MSG_NOSIGNAL));
}

/* The first frame of the next packet, or one of type 0 at the end. */
static inline struct frame raw_receive(int fd)
{
	struct frame frame = { 0 };

	while (recv(fd, &frame, sizeof(frame), 0) < 0)
		assert_int_equal(errno, ECONNRESET);
	return frame;
}
