/* Messages on stderr: one line each, after the program's name. */
#pragma once

#include <stdint.h>

#include "base/macros.h"

#define LOG_BURST 10 /* lines that one limit lets through in a period */
#define LOG_PERIOD_SECONDS 10

/* Guards a message that clients can provoke. Zero it and keep it. */
struct log_limit {
	uint64_t period_end;
	unsigned written;
	uint64_t skipped;
};

void log_line(const char *format, ...) PRINTF_LIKE(1, 2);

/* The first line after some were skipped says how many. */
void log_limited(struct log_limit *limit, const char *format, ...) PRINTF_LIKE(2, 3);
