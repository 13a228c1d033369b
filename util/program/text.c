#include "util/program/text.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "util/invariant.h"
#include "util/macros.h"
#include "util/utf8.h"

#define ESCAPE_SIZE (sizeof("\\xNN") - 1)

static const struct {
	uint32_t first, last;
} unsafe_ranges[] = {
	{ 0x00, 0x1f },     /* C0 controls */
	{ 0x7f, 0x9f },     /* delete and C1 controls */
	{ 0x061c, 0x061c }, /* Arabic letter mark */
	{ 0x200e, 0x200f }, /* direction marks */
	{ 0x2028, 0x202e }, /* line and paragraph separators, direction embeddings and overrides */
	{ 0x2066, 0x2069 }, /* direction isolates */
	{ 0xfdd0, 0xfdef }, /* noncharacters, for which journalctl hides a whole line */
	{ UTF8_INVALID, UTF8_INVALID },
};

static bool code_is_unsafe(uint32_t code)
{
	for (size_t i = 0; i < ARRAY_SIZE(unsafe_ranges) && code >= unsafe_ranges[i].first; i++)
		if (code <= unsafe_ranges[i].last)
			return true;
	return (code & 0xfffe) == 0xfffe; /* the other noncharacters: the last two of each plane */
}

static bool reads_as_escape(const char *text, size_t size)
{
	return size >= ESCAPE_SIZE && text[0] == '\\' && text[1] == 'x' &&
	       isxdigit((unsigned char)text[2]) && isxdigit((unsigned char)text[3]);
}

size_t text_escape(char *escaped, size_t room, const void *bytes, size_t size)
{
	const char *text = bytes;
	char *end = escaped;

	invariant(room >= 1);
	while (size > 0) {
		struct character next = utf8_next(text, size);
		bool unsafe = code_is_unsafe(next.code) || reads_as_escape(text, size);

		if (next.size * (unsafe ? ESCAPE_SIZE : 1) >= room - (size_t)(end - escaped))
			break;
		for (size_t i = 0; i < next.size; i++) {
			if (unsafe) {
				end = stpcpy(end, "\\x");
				end += text_hex(end, &text[i], 1);
			} else {
				*end++ = text[i];
			}
		}
		text += next.size;
		size -= next.size;
	}
	*end = '\0';
	return (size_t)(end - escaped);
}

size_t text_hex(char *hex, const void *bytes, size_t size)
{
	static const char digits[] = "0123456789abcdef";
	const uint8_t *values = bytes;

	for (size_t i = 0; i < size; i++) {
		hex[2 * i] = digits[values[i] >> 4];
		hex[2 * i + 1] = digits[values[i] & 0xf];
	}
	hex[2 * size] = '\0';
	return 2 * size;
}

size_t text_unpadded(const void *bytes, size_t size)
{
	const uint8_t *values = bytes;

	while (size > 0 && values[size - 1] == 0)
		size--;
	return size;
}
