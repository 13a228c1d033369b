/*
 * Standard input as lines of text, however they were saved.
 *
 * A line ends at LF, at CR LF or at the end of the input, and a byte order mark before the first is
 * dropped. Input that is not such text is refused rather than guessed at.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LINES_BUFFER_SIZE ((size_t)1024 * 1024) /* a line must fit, with its ending */

struct line {
	const char *text; /* not terminated; valid until the next lines_fill() */
	size_t size;
	uint64_t number; /* from 1 */
};

/* Zero it to begin. */
struct lines {
	size_t start, end; /* the bytes not yet handed out */
	uint64_t count;
	bool ended;
	char buffer[LINES_BUFFER_SIZE];
};

/* Waits for more input, or sets `ended`. Returns 0, or logs the cause and returns -errno. */
int lines_fill(struct lines *lines);

/* Never waits. Returns 1 and a line, 0 if no whole line is buffered, or fails as lines_fill(). */
int lines_next(struct lines *lines, struct line *line);
