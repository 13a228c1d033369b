#include "util/program/log.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "util/clock.h"
#include "util/program/text.h"

#define CUT_MARK "..."

void log_write(const char *format, va_list arguments)
{
	int error = errno;
	char text[LOG_TEXT_MAX + 1];
	char escaped[TEXT_ESCAPED_SIZE(LOG_TEXT_MAX)];
	int length = vsnprintf(text, sizeof(text), format, arguments);

	text_escape(escaped, sizeof(escaped), text,
	            length < 0 ? 0 : MIN((size_t)length, LOG_TEXT_MAX));
	fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, escaped,
	        length > LOG_TEXT_MAX ? CUT_MARK : "");
	errno = error;
}

void log_line(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_write(format, arguments);
	va_end(arguments);
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
	uint64_t now = clock_now();
	va_list arguments;

	if (now >= limit->period_end) {
		if (limit->skipped > 0)
			log_line("%" PRIu64 " messages like the next were left out",
			         limit->skipped);
		*limit = (struct log_limit){ .period_end = now + LOG_PERIOD_SECONDS * SECOND };
	}
	if (limit->written == LOG_BURST) {
		limit->skipped++;
		return;
	}
	limit->written++;
	va_start(arguments, format);
	log_write(format, arguments);
	va_end(arguments);
}
