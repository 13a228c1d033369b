#include "dgramctl/messaging/record.h"

#include <dgram/topics.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "dgramctl/common/listing.h"
#include "dgramctl/messaging/kind.h"
#include "util/utf8.h"

#define GROWTH 6 /* no text needs more than this many bytes for each of its own */
#define FIELDS_SIZE (512 + 3 * GROWTH * DGRAM_PORT_NAME_MAX) /* all but the data */

/* Each of these writes at `end`, where there is room, and returns the new end. */

static inline char *put_key(char *end, const char *key)
{
	if (end[-1] != '{')
		*end++ = ',';
	*end++ = '"';
	return stpcpy(stpcpy(end, key), "\":");
}

static char *put_digits(char *end, uint64_t number)
{
	char digits[sizeof("18446744073709551615")];
	size_t count = 0;

	do
		digits[count++] = (char)('0' + number % 10);
	while ((number /= 10) > 0);
	while (count > 0)
		*end++ = digits[--count];
	return end;
}

/* Plain ASCII keeps direction controls and the like away from a terminal. */
static char *put_character(char *end, uint32_t code)
{
	if (code > 0xffff)
		return end + sprintf(end, "\\u%04X\\u%04X", 0xd800 + ((code - 0x10000) >> 10),
		                     0xdc00 + (code & 0x3ff));
	if (code < ' ' || code >= 0x7f)
		return end + sprintf(end, "\\u%04X", code);
	if (code == '"' || code == '\\')
		*end++ = '\\';
	*end++ = (char)code;
	return end;
}

/* `text` is UTF-8, or NULL. */
static inline char *put_text(char *end, const char *key, const char *text, size_t size)
{
	end = put_key(end, key);
	if (!text)
		return stpcpy(end, "null");
	*end++ = '"';
	for (size_t used = 0; used < size;) {
		struct character next = utf8_next(text + used, size - used);

		end = put_character(end, next.code);
		used += next.size;
	}
	*end++ = '"';
	return end;
}

static inline char *put_name(char *end, const char *key, const char *name)
{
	return put_text(end, key, name, name ? strlen(name) : 0);
}

static inline char *put_flag(char *end, const char *key, bool flag)
{
	return stpcpy(put_key(end, key), flag ? "true" : "false");
}

/* As listing_id() does, it makes a string of a number that readers would round. */
static inline char *put_number(char *end, const char *key, uint64_t number)
{
	end = put_key(end, key);
	if (number >> LISTING_EXACT_BITS)
		return stpcpy(put_digits(stpcpy(end, "\""), number), "\"");
	return put_digits(end, number);
}

static inline char *put_number_if(char *end, const char *key, bool known, uint64_t number)
{
	return known ? put_number(end, key, number) : put_name(end, key, NULL);
}

static char *put_ports(char *end, const struct dgram_message *message)
{
	end = put_number(end, "to", message->to.port);
	end = put_name(end, "to_name", dgram_port_name(message->to.port));
	end = put_number(end, "from", message->from.port);
	end = put_name(end, "from_name", dgram_port_name(message->from.port));
	return put_number(end, "from_site", message->from.site);
}

static char *put_origin(char *end, const struct dgram_message *message)
{
	const struct dgram_stamp *sender = &message->sender;

	end = put_name(end, "topic", message->topic);
	end = put_flag(end, "retain", message->flags & DGRAM_RETAIN);
	end = put_flag(end, "tied", message->flags & DGRAM_TIED);
	end = put_number(end, "connection", sender->connection);
	end = put_number_if(end, "uid", sender->site == 0, sender->uid);
	end = put_number_if(end, "gid", sender->site == 0, sender->gid);
	end = put_number_if(end, "pid", sender->site == 0, sender->pid);
	return put_number(end, "site", sender->site);
}

int record_format(struct payload *line, const struct dgram_message *message,
                  const struct payload *data, size_t size, bool binary)
{
	if (payload_reserve(line, FIELDS_SIZE + GROWTH * data->size) < 0)
		return -ENOMEM;

	char *end = put_name(stpcpy(line->bytes, "{"), "kind", kind_name(message));

	/* A subscriber's own port has no number that would mean anything to a user. */
	if (message->to.port != 0 && message->to.port != DGRAM_EVENTS)
		end = put_ports(end, message);
	if (message->kind == DGRAM_MISSED) {
		end = put_number_if(end, "count", message->count > 0, message->count);
	} else if (!kind_is_mark(message)) {
		end = put_number(put_origin(end, message), "size", size);
		end = put_text(end, "data",
		               message->kind == DGRAM_CLEARED || binary ? NULL : data->bytes,
		               data->size);
		if (binary)
			end = put_text(end, "hex", data->bytes, data->size);
	}
	line->size = (size_t)(stpcpy(end, "}") - line->bytes);
	return 0;
}
