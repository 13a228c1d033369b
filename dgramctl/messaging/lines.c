#include "dgramctl/messaging/lines.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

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
		         "and give binary data with --whole or --hex",
		         line->number);
		return -EILSEQ;
	}
	if (line->number == 1 && !terminated && memchr(line->text, '\r', line->size)) {
		log_line("the input's lines end in CR alone; convert them with \"tr '\\r' '\\n'\"");
		return -EILSEQ;
	}
	return 0;
}

int lines_fill(struct lines *lines, size_t most)
{
	struct payload *buffer = &lines->buffer;

	buffer->size -= lines->start;
	if (lines->start > 0)
		memmove(buffer->bytes, buffer->bytes + lines->start, buffer->size);
	lines->start = 0;
	if (buffer->size >= most)
		return -EMSGSIZE;

	ssize_t size = payload_read(buffer, STDIN_FILENO, MAX(most, LINES_BUFFER_SIZE));

	lines->ended = size == 0;
	return size < 0 ? (int)size : 0;
}

int lines_next(struct lines *lines, struct line *line)
{
	if (!lines->buffer.bytes)
		return 0;

	const char *text = lines->buffer.bytes + lines->start;
	size_t size = lines->buffer.size - lines->start;
	size_t mark = lines->count == 0 ? utf8_mark_size(text, size) : 0;
	const char *newline = memchr(text + lines->searched, '\n', size - lines->searched);
	size_t end = newline ? (size_t)(newline - text) : size;

	lines->searched = end;
	if (!newline && (!lines->ended || end == mark))
		return 0;
	*line = (struct line){ text + mark, end - mark, ++lines->count };
	lines->start += newline ? end + 1 : end;
	lines->searched = 0;
	if (line->size > 0 && line->text[line->size - 1] == '\r')
		line->size--;

	int result = line_check(line, newline != NULL);

	return result < 0 ? result : 1;
}
