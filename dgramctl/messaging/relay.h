/*
 * Copies a command's standard error to ours, and remembers its last line that is not empty.
 *
 * While our stderr is full, the command waits as if it wrote there itself. This process never does.
 */
#pragma once

#include <limits.h>
#include <poll.h>
#include <stdbool.h>
#include <stddef.h>

#include "util/utf8.h"

#define RELAY_LINE_MAX 512 /* bytes that are kept of the last line */

/* Set `fd` to the read end of a pipe or to -1, and zero the rest. */
struct relay {
	int fd; /* -1 once it is closed */
	char pending[PIPE_BUF];
	size_t start, end; /* the part of `pending` that is not yet written */
	char line[RELAY_LINE_MAX + UTF8_LONGEST]; /* long enough to see where a character ends */
	size_t line_size;
	bool line_ended;
};

/* What to poll for. When that is ready, call relay_step(). */
struct pollfd relay_watch(const struct relay *relay);
void relay_step(struct relay *relay);

/* Takes what is still in the pipe, drops whatever our stderr has no room for, and closes `fd`. */
void relay_close(struct relay *relay);

/* The last line as a string, cut between characters to at most `limit` bytes. */
const char *relay_last_line(struct relay *relay, size_t limit);
