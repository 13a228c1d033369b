#include "util/program/log.h"

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/program/io.h"
#include "util/program/text.h"

#define CUT_MARK "..."
#define PROGRAM_NAME_MAX 255
#define LINE_SIZE \
	(PROGRAM_NAME_MAX + TEXT_ESCAPED_SIZE(LOG_TEXT_MAX) + sizeof("\n: " CUT_MARK "\n"))

/* Threads hold the lock of stderr while they use this. */
static struct {
	log_writer *prompt_write; /* NULL while a line waits for room */
	bool unfinished;          /* only the start of the last line was written */
	uint64_t dropped;
	uint64_t reported; /* how many of the dropped lines the log has told of */
} output;

/* Returns whether the whole line was written. */
static bool line_write(const char *text, const char *mark)
{
	char line[LINE_SIZE];
	size_t size = (size_t)snprintf(line, sizeof(line), "%s%.*s: %s%s\n",
	                               output.unfinished ? "\n" : "", PROGRAM_NAME_MAX,
	                               program_invocation_short_name, text, mark);

	if (!output.prompt_write)
		return io_write_all(STDERR_FILENO, line, size) == 0;

	size_t written = output.prompt_write(STDERR_FILENO, line, size);

	if (written > 0)
		output.unfinished = line[written - 1] != '\n';
	return written == size;
}

/* Returns whether the log has now told of every dropped line. */
static bool drops_report(void)
{
	uint64_t count = output.dropped - output.reported;
	char text[128];

	if (count == 0)
		return true;
	snprintf(text, sizeof(text), "dropped %" PRIu64 " line%s that the log had no room for",
	         count, count == 1 ? "" : "s");
	if (!line_write(text, ""))
		return false;
	output.reported = output.dropped;
	return true;
}

void log_never_block(log_writer *prompt_write)
{
	output.prompt_write = prompt_write;
}

uint64_t log_dropped(void)
{
	flockfile(stderr);

	uint64_t dropped = output.dropped;

	funlockfile(stderr);
	return dropped;
}

void log_write(const char *format, va_list arguments)
{
	int error = errno;
	char text[LOG_TEXT_MAX + 1];
	char escaped[TEXT_ESCAPED_SIZE(LOG_TEXT_MAX)];
	int length = vsnprintf(text, sizeof(text), format, arguments);

	text_escape(escaped, sizeof(escaped), text,
	            length < 0 ? 0 : MIN((size_t)length, LOG_TEXT_MAX));
	flockfile(stderr);
	if (!drops_report() || !line_write(escaped, length > LOG_TEXT_MAX ? CUT_MARK : ""))
		output.dropped++;
	funlockfile(stderr);
	errno = error;
}

void log_line(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_write(format, arguments);
	va_end(arguments);
}

void log_from_libevent(int severity, const char *message)
{
	(void)severity;
	log_line("libevent: %s", message);
}

bool log_limit_pass(struct log_limit *limit)
{
	uint64_t now = clock_now();

	if (now >= limit->period_end) {
		if (limit->skipped > 0)
			log_line("%" PRIu64 " messages like the next were left out",
			         limit->skipped);
		*limit = (struct log_limit){ .period_end = now + LOG_PERIOD_SECONDS * SECOND };
	}
	if (limit->written == LOG_BURST) {
		limit->skipped++;
		return false;
	}
	limit->written++;
	return true;
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
	va_list arguments;

	if (!log_limit_pass(limit))
		return;
	va_start(arguments, format);
	log_write(format, arguments);
	va_end(arguments);
}
