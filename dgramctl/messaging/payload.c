#include "dgramctl/messaging/payload.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "dgramctl/verb.h"
#include "util/program/io.h"
#include "util/program/log.h"
#include "util/program/parse.h"

int payload_parse(char *data, const char *text, size_t size, bool hex, const char *what,
                  uint64_t number)
{
	ssize_t length = (ssize_t)size;
	char suffix[sizeof(" 18446744073709551615")] = "";

	memset(data, 0, DGRAM_LEN);
	if (hex)
		length = parse_hex(text, size, data, DGRAM_LEN);
	else
		memcpy(data, text, MIN(size, DGRAM_LEN));
	if (length >= 0 && length <= DGRAM_LEN)
		return 0;

	if (number > 0)
		snprintf(suffix, sizeof(suffix), " %" PRIu64, number);
	if (length < 0) {
		log_line("%s%s is not hexadecimal; write two digits a byte, such as 01ff", what,
		         suffix);
		return -EINVAL;
	}
	log_line("%s%s is %zd bytes, and a datagram holds at most %d; shorten or split it", what,
	         suffix, length, DGRAM_LEN);
	return -EMSGSIZE;
}

/* Tabs are harmless, and scripts cut fields at them. */
static size_t escape_except_tabs(char *line, const char *text, size_t size)
{
	size_t length = 0;

	for (const char *tab; (tab = memchr(text, '\t', size)); text = tab + 1) {
		size_t field = (size_t)(tab - text);

		length += text_escape(line + length, PAYLOAD_LINE_SIZE - length, text, field);
		line[length++] = '\t';
		size -= field + 1;
	}
	return length + text_escape(line + length, PAYLOAD_LINE_SIZE - length, text, size);
}

size_t payload_format(char *line, const char *data, bool hex)
{
	size_t length = hex ? text_hex(line, data, DGRAM_LEN)
	                    : escape_except_tabs(line, data, text_unpadded(data, DGRAM_LEN));

	line[length] = '\n';
	return length + 1;
}

int payload_print(const char *data, bool hex)
{
	char line[PAYLOAD_LINE_SIZE];
	int result = io_write_all(STDOUT_FILENO, line, payload_format(line, data, hex));

	return result < 0 ? verb_fail_to_write(-result) : EXIT_SUCCESS;
}
