/* The console's datagram: two decimal digits of length, and then that many bytes of text. */
#pragma once

#include <ctype.h>
#include <dgram/console.h>

#include "protocol/services/description.h"
#include "util/bytes.h"

/* Returns the text and its size, or NULL if the datagram does not start with a length that fits. */
static inline const char *console_decode(const char *data, size_t *size)
{
	struct reader reader = reader_over(data, DGRAM_LEN);
	uint8_t tens = read_u8(&reader);
	uint8_t ones = read_u8(&reader);

	if (!isdigit(tens) || !isdigit(ones))
		return NULL;
	*size = (size_t)(tens - '0') * 10 + (size_t)(ones - '0');
	return read_bytes(&reader, *size);
}

static inline bool console_describe(struct description *description, const char *data)
{
	size_t size;
	const char *text = console_decode(data, &size);

	if (!text)
		return false;
	description_begin(description, "print");
	describe_bytes(description, "text", text, size);
	return true;
}
