#include "dgramctl/inspect/monitor/event.h"

#include <inttypes.h>
#include <stdlib.h>

#include "dgramctl/common/listing.h"
#include "util/program/text.h"

#define VALUE_SIZE TEXT_ESCAPED_SIZE(DGRAM_LEN)
#define TIME_SIZE 64

static const char *event_name(const struct dgram_message *message)
{
	switch (message->kind) {
	case DGRAM_SEEN:
		return message->call ? "call" : "datagram";
	case DGRAM_SEEN_REPLY:
		return message->call ? "answer" : "reply";
	case DGRAM_MISSED:
		return "missed";
	default:
		return "restart";
	}
}

static bool event_is_decoded(const struct event *event)
{
	return event->decoding.service && !event->decoding.malformed;
}

/* Each of these fills the buffer that it is given, and returns it. */

static const char *time_format(char text[TIME_SIZE], const struct event *event, bool utc)
{
	struct tm parts;
	size_t size =
		utc ? strftime(text, TIME_SIZE, "%FT%T", gmtime_r(&event->time.tv_sec, &parts))
		    : strftime(text, TIME_SIZE, "%T", localtime_r(&event->time.tv_sec, &parts));

	snprintf(text + size, TIME_SIZE - size, ".%06ld%s", event->time.tv_nsec / 1000,
	         utc ? "Z" : "");
	return text;
}

static const char *data_format(char text[VALUE_SIZE], const struct event *event)
{
	const char *data = event->message->data;

	if (event->hex)
		text_hex(text, data, DGRAM_LEN);
	else
		text_escape(text, VALUE_SIZE, data, text_unpadded(data, DGRAM_LEN));
	return text;
}

static const char *field_format(char text[VALUE_SIZE], const struct description_field *field)
{
	if (field->kind == DESCRIPTION_TEXT)
		text_escape(text, VALUE_SIZE, field->text, field->size);
	else if (field->kind == DESCRIPTION_ID)
		snprintf(text, VALUE_SIZE, "%" PRIu64, (uint64_t)field->number);
	else
		snprintf(text, VALUE_SIZE, "%" PRId64, field->number);
	return text;
}

/* A quotation mark is escaped too, so that nobody's text can pass for further fields. */
static void value_write(FILE *out, const char *text, bool quoted)
{
	if (!quoted) {
		fputs(text, out);
		return;
	}
	fputc('"', out);
	for (const char *mark; (mark = strchr(text, '"')); text = mark + 1)
		fprintf(out, "%.*s\\x22", (int)(mark - text), text);
	fprintf(out, "%s\"", text);
}

static void description_write(FILE *out, const struct description *description)
{
	char value[VALUE_SIZE];

	fputs(description->title, out);
	for (size_t i = 0; i < description->count; i++) {
		const struct description_field *field = &description->fields[i];

		fprintf(out, " %s=", field->key);
		value_write(out, field_format(value, field), field->kind == DESCRIPTION_TEXT);
	}
}

static void traffic_write(FILE *out, const struct event *event)
{
	const struct dgram_message *seen = event->message;
	const struct decoding *decoding = &event->decoding;
	char from[ADDRESS_SIZE], to[ADDRESS_SIZE], data[VALUE_SIZE];

	fprintf(out, "%5s > %-5s", address_format(from, seen->from), address_format(to, seen->to));
	if (event->call)
		fprintf(out, " #%" PRIu64, event->call);
	else if (seen->call)
		fputs(" #?", out);
	if (seen->sender.site)
		fprintf(out, " site=%" PRIu32, seen->sender.site);
	else
		fprintf(out, " uid=%" PRIu32 " pid=%" PRIu32, seen->sender.uid, seen->sender.pid);
	if (seen->count)
		fputs(" +fds", out);
	if (decoding->service)
		fprintf(out, " %s: %s", decoding->service, decoding->malformed ? "malformed" : "");
	if (event_is_decoded(event))
		description_write(out, &decoding->description);
	if (event->hex || !event_is_decoded(event)) {
		fputc(' ', out);
		value_write(out, data_format(data, event), !event->hex);
	}
}

int event_write_text(FILE *out, const struct event *event)
{
	const struct dgram_message *message = event->message;
	char time[TIME_SIZE];

	fprintf(out, "%s %-8s ", time_format(time, event, false), event_name(message));
	if (message_is_traffic(message))
		traffic_write(out, event);
	else if (message->kind == DGRAM_MISSED)
		fprintf(out, "%" PRIu64 " here, because the monitor fell behind", message->count);
	else
		fputs("of the broker; traffic just before and after it may be missing", out);
	fputc('\n', out);
	return EXIT_SUCCESS;
}

static json_t *description_json(const struct description *description)
{
	struct field fields[DESCRIPTION_FIELDS_MAX];
	char value[VALUE_SIZE];

	for (size_t i = 0; i < description->count; i++) {
		const struct description_field *field = &description->fields[i];

		fields[i].key = field->key;
		fields[i].value = field->kind == DESCRIPTION_NUMBER
		                          ? json_integer(field->number)
		                          : json_string(field_format(value, field));
	}
	return listing_row(fields, description->count);
}

static json_t *traffic_json(const struct event *event, const char *time)
{
	const struct dgram_message *seen = event->message;
	const struct decoding *decoding = &event->decoding;
	bool decoded = event_is_decoded(event), local = seen->sender.site == 0;
	char data[VALUE_SIZE];
	const struct field fields[] = {
		{ "time", json_string(time) },
		{ "event", json_string(event_name(seen)) },
		{ "from", listing_id(seen->from.port) },
		{ "from_site", listing_number(seen->from.site) },
		{ "to", listing_id(seen->to.port) },
		{ "to_site", listing_number(seen->to.site) },
		{ "call", event->call ? listing_number(event->call) : json_null() },
		{ "connection", listing_id(seen->sender.connection) },
		{ "uid", local ? listing_number(seen->sender.uid) : json_null() },
		{ "gid", local ? listing_number(seen->sender.gid) : json_null() },
		{ "pid", local ? listing_number(seen->sender.pid) : json_null() },
		{ "descriptors", json_boolean(seen->count) },
		{ "service", decoding->service ? json_string(decoding->service) : json_null() },
		{ "malformed", json_boolean(decoding->malformed) },
		{ "operation", decoded ? json_string(decoding->description.title) : json_null() },
		{ "fields", decoded ? description_json(&decoding->description) : json_null() },
		{ "data", json_string(data_format(data, event)) },
	};

	return listing_row(fields, ARRAY_SIZE(fields));
}

static json_t *notice_json(const struct dgram_message *notice, const char *time)
{
	if (notice->kind == DGRAM_MISSED)
		return json_pack("{s:s, s:s, s:o}", "time", time, "event", event_name(notice),
		                 "count", listing_number(notice->count));
	return json_pack("{s:s, s:s}", "time", time, "event", event_name(notice));
}

int event_write_json(FILE *out, const struct event *event)
{
	char time[TIME_SIZE];

	time_format(time, event, true);
	return listing_write_json_line(out, message_is_traffic(event->message)
	                                            ? traffic_json(event, time)
	                                            : notice_json(event->message, time));
}
