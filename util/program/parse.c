#include "util/program/parse.h"

#include <ctype.h>
#include <errno.h>
#include <stdbool.h>
#include <string.h>

#define DIGITS "0123456789"

/* The first `length` characters of a string, as a decimal number. */
static int parse_digits(const char *text, size_t length, uint64_t least, uint64_t most,
                        uint64_t *number)
{
	uint64_t value = 0;

	if (length == 0 || strspn(text, DIGITS) < length)
		return -EINVAL;
	for (size_t i = 0; i < length; i++)
		if (__builtin_mul_overflow(value, 10, &value) ||
		    __builtin_add_overflow(value, text[i] - '0', &value))
			return -ERANGE;
	if (value < least || value > most)
		return -ERANGE;
	*number = value;
	return 0;
}

int parse_unsigned(const char *text, uint64_t least, uint64_t most, uint64_t *number)
{
	return parse_digits(text, strlen(text), least, most, number);
}

int parse_signed(const char *text, int64_t least, int64_t most, int64_t *number)
{
	bool negative = text[0] == '-';
	uint64_t magnitude;
	int64_t value;
	int result = parse_unsigned(text + (negative || text[0] == '+'), 0, UINT64_MAX, &magnitude);

	if (result < 0)
		return result;
	if (__builtin_mul_overflow(magnitude, negative ? -1 : 1, &value) || value < least ||
	    value > most)
		return -ERANGE;
	*number = value;
	return 0;
}

int parse_size(const char *text, uint64_t least, uint64_t most, uint64_t *size)
{
	static const char units[] = "KMG";
	size_t length = strspn(text, DIGITS);
	const char *unit =
		text[length] ? strchr(units, toupper((unsigned char)text[length])) : NULL;
	unsigned shift = unit ? 10 * (unsigned)(unit - units + 1) : 0;
	uint64_t count = 0;
	int result = text[length + (unit != NULL)]
	                     ? -EINVAL
	                     : parse_digits(text, length, 0, most >> shift, &count);

	if (result == 0 && count << shift < least)
		result = -ERANGE;
	if (result == 0)
		*size = count << shift;
	return result;
}

int parse_port(const char *text, uint64_t *port)
{
	int result = parse_unsigned(text, 1, DGRAM_PORT_MAX, port);

	return result == -ERANGE ? parse_unsigned(text, UNIQUE_PORT_LEAST, UINT64_MAX, port)
	                         : result;
}

int parse_port_range(const char *text, uint64_t *first, uint64_t *last)
{
	size_t length = strcspn(text, "-");
	uint64_t low = 0;
	int result = parse_digits(text, length, 1, DGRAM_PORT_MAX, &low);

	if (result == 0)
		result = parse_unsigned(text[length] ? text + length + 1 : text, low,
		                        DGRAM_PORT_MAX, last);
	if (result == 0)
		*first = low;
	return result;
}

int parse_address(const char *text, struct dgram_address *address)
{
	const char *colon = strchr(text, ':');
	uint64_t site = 0;
	uint64_t port;
	int result = 0;

	if (colon)
		result = parse_digits(text, (size_t)(colon - text), 1, DGRAM_SITE_MAX, &site);
	if (result == 0)
		result = parse_port(colon ? colon + 1 : text, &port);
	if (result == 0)
		*address = (struct dgram_address){ .port = port, .site = (uint32_t)site };
	return result;
}

int parse_seconds(const char *text, int *milliseconds)
{
	size_t whole = strspn(text, DIGITS);
	const char *fraction = text + whole + (text[whole] == '.');
	size_t places = strspn(fraction, DIGITS);
	uint64_t value = 0;

	if (whole + places == 0 || fraction[places] != '\0')
		return -EINVAL;
	if (whole > 0 && parse_digits(text, whole, 0, PARSE_SECONDS_MAX, &value) < 0)
		return -ERANGE;
	for (int place = 0; place < 3; place++)
		value = value * 10 + (*fraction ? (uint64_t)(*fraction++ - '0') : 0);
	if (fraction[strspn(fraction, "0")] != '\0')
		value++;
	if (value > (uint64_t)PARSE_SECONDS_MAX * 1000)
		return -ERANGE;
	*milliseconds = (int)value;
	return 0;
}

static int hex_value(unsigned char digit)
{
	if (!isxdigit(digit))
		return -1;
	return isdigit(digit) ? digit - '0' : tolower(digit) - 'a' + 10;
}

ssize_t parse_hex(const char *text, size_t length, void *bytes, size_t room)
{
	const unsigned char *digits = (const unsigned char *)text;
	size_t size = 0;

	for (size_t i = 0; i < length; i++) {
		if (isblank(digits[i]))
			continue;

		int high = hex_value(digits[i]);
		int low = ++i < length ? hex_value(digits[i]) : -1;

		if (high < 0 || low < 0)
			return -EINVAL;
		if (size < room)
			((uint8_t *)bytes)[size] = (uint8_t)(high << 4 | low);
		size++;
	}
	return (ssize_t)size;
}
