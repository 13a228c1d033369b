/* A program that closes descriptors which a library keeps, and gets the numbers for its own. */
#pragma once

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "tests/rig/rig.h"

/* A socket with one byte to read, in place of a descriptor. `far` shows what is written to it. */
struct decoy {
	int fd, far;
};

static inline struct decoy decoy_place(int fd)
{
	int ends[2];

	assert_ok(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends));
	assert_int_equal(write(ends[1], "x", 1), 1);
	assert_ok(dup2(ends[0], fd));
	close(ends[0]);
	return (struct decoy){ fd, ends[1] };
}

/* The decoy must not have been read, written, shut down or closed. This closes it. */
static inline void decoy_expect_untouched(struct decoy decoy)
{
	char bytes[2];

	assert_errno(read(decoy.far, bytes, sizeof(bytes)), EAGAIN);
	assert_int_equal(read(decoy.fd, bytes, sizeof(bytes)), 1);
	close(decoy.fd);
	close(decoy.far);
}
