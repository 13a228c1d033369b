/*
 * Messages on stderr: one line each, after the program's name.
 *
 * The whole message is escaped as util/program/text.h says, so callers pass other people's text as
 * it is. Logging leaves errno alone, and waits for room on stderr until log_never_block().
 */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/macros.h"

#define LOG_TEXT_MAX 1000 /* bytes of a message; a longer message ends in "..." */
#define LOG_BURST 10      /* lines that one limit lets through in a period */
#define LOG_PERIOD_SECONDS 10

/* The rate limit of a message that clients can provoke. Zero it once, and reuse it. */
struct log_limit {
	uint64_t period_end;
	unsigned written;
	uint64_t skipped;
};

/* See util/process/prompt_write.h. */
typedef size_t log_writer(int fd, const void *bytes, size_t size);

/*
 * For daemons: from now on, a line that stderr has no room for is dropped. The next line that is
 * written says how many were. Call this before starting a thread.
 */
void log_never_block(log_writer *prompt_write);

/* How many lines could not be written since the program started. */
uint64_t log_dropped(void);

/* For event_set_log_callback(). Left alone, libevent writes to stderr itself, and can block. */
void log_from_libevent(int severity, const char *message);

void log_line(const char *format, ...) PRINTF_LIKE(1, 2);
void log_write(const char *format, va_list arguments) PRINTF_LIKE(1, 0);

/* As log_line(), within `limit`. The next line that is written says how many were skipped. */
void log_limited(struct log_limit *limit, const char *format, ...) PRINTF_LIKE(2, 3);

/* For a line that is costly to make: counts it against `limit`, and returns whether to write it. */
bool log_limit_pass(struct log_limit *limit);
