/*
 * Standard input as lines of text, however they were saved.
 *
 * A line ends at LF, at CR LF or at the end of the input, and a byte order mark before the first is
 * dropped. Input that is not such text is refused rather than guessed at.
 */
#pragma once

#include "dgramctl/messaging/payload.h"

#define LINES_BUFFER_SIZE ((size_t)1024 * 1024) /* a line for a numbered port must fit */
#define LINE_FRAMING_MAX 5                      /* a byte order mark, and CR LF */

struct line {
	const char *text; /* not terminated; valid until the next lines_fill() */
	size_t size;
	uint64_t number; /* from 1 */
};

/* Zero it to begin, and free `buffer` at the end. */
struct lines {
	struct payload buffer;
	size_t start;    /* of the bytes not yet handed out */
	size_t searched; /* how many of those are known to hold no LF */
	uint64_t count;
	bool ended;
};

/*
 * Waits for more input, or sets `ended`. Returns 0 or -errno.
 * -EMSGSIZE: `most` bytes of one line have been read, and it has not ended.
 */
int lines_fill(struct lines *lines, size_t most);

/* Never waits. Returns 1 and a line, 0 if none is whole, or logs the cause and returns -errno. */
int lines_next(struct lines *lines, struct line *line);
