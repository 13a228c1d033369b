#include "dgramctl/messaging/lines.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "dgramctl/verb.h"
#include "util/program/io.h"
#include "util/program/log.h"
#include "util/utf8.h"

static int line_check(const struct line *line, bool terminated)
{
	if (line->number == 1 && utf16_is_marked(line->text, line->size)) {
		log_line("the input is UTF-16; convert it with 'iconv -f UTF-16 -t UTF-8'");
		return -EILSEQ;
	}
	if (memchr(line->text, '\0', line->size)) {
		log_line("line %" PRIu64 " holds a zero byte; convert UTF-16 to UTF-8 with iconv, "
		         "and send binary data with 'dgramctl send --hex'",
		         line->number);
		return -EILSEQ;
	}
	if (line->number == 1 && !terminated && memchr(line->text, '\r', line->size)) {
		log_line("the input's lines end in CR alone; convert them with \"tr '\\r' '\\n'\"");
		return -EILSEQ;
	}
	return 0;
}

int lines_fill(struct lines *lines)
{
	lines->end -= lines->start;
	memmove(lines->buffer, lines->buffer + lines->start, lines->end);
	lines->start = 0;
	if (lines->end == sizeof(lines->buffer)) {
		log_line("line %" PRIu64 " does not end within %zu bytes; split it, as 'fold' does",
		         lines->count + 1, sizeof(lines->buffer));
		return -EMSGSIZE;
	}

	ssize_t size = io_read(STDIN_FILENO, lines->buffer + lines->end,
	                       sizeof(lines->buffer) - lines->end);

	if (size < 0) {
		verb_fail_to_read((int)-size);
		return (int)size;
	}
	lines->end += (size_t)size;
	lines->ended = size == 0;
	return 0;
}

int lines_next(struct lines *lines, struct line *line)
{
	const char *text = lines->buffer + lines->start;
	size_t size = lines->end - lines->start;
	size_t mark = lines->count == 0 ? utf8_mark_size(text, size) : 0;

	*line = (struct line){ text + mark, size - mark, lines->count + 1 };

	const char *newline = memchr(line->text, '\n', line->size);

	if (newline)
		line->size = (size_t)(newline - line->text);
	else if (!lines->ended || line->size == 0)
		return 0;
	lines->start = newline ? (size_t)(newline + 1 - lines->buffer) : lines->end;
	lines->count++;
	if (line->size > 0 && line->text[line->size - 1] == '\r')
		line->size--;

	int result = line_check(line, newline != NULL);

	return result < 0 ? result : 1;
}
