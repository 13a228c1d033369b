/*
 * Messages on stderr: one line each, after the program's name.
 *
 * The whole message is escaped as util/program/text.h says, so callers pass other people's text as
 * it is. Logging leaves errno alone.
 */
#pragma once

#include <stdarg.h>
#include <stdint.h>

#include "util/macros.h"

#define LOG_TEXT_MAX 1000 /* bytes of a message; a longer one ends in "..." */
#define LOG_BURST 10      /* lines that one limit lets through in a period */
#define LOG_PERIOD_SECONDS 10

/* Guards a message that clients can provoke. Zero it and keep it. */
struct log_limit {
	uint64_t period_end;
	unsigned written;
	uint64_t skipped;
};

void log_line(const char *format, ...) PRINTF_LIKE(1, 2);
void log_write(const char *format, va_list arguments) PRINTF_LIKE(1, 0);

/* The first line after some were skipped says how many. */
void log_limited(struct log_limit *limit, const char *format, ...) PRINTF_LIKE(2, 3);
