/*
 * Reading frames. Nothing is read beyond the current frame, so poll() shows whether there is more,
 * and a connection can pass from one program to the next.
 */
#pragma once

#include "libdgram-cap/conn/frame.h"
#include "util/owned_fd.h"

struct connection;

struct input {
	char header[FRAME_HEADER_SIZE];
	char *payload; /* NULL while the header is being read */
	size_t size, fd_count;
	size_t filled;
	struct owned_fd fds[DGRAM_CAP_FDS_MAX];
	size_t fds_waiting;
};

/* Reads at most one frame. A failure ends the connection. */
INTERNAL int input_read(struct connection *connection);
INTERNAL void input_clear(struct connection *connection);
