#include "dgramctl/messaging/output.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

#include "dgramctl/common/listing.h"
#include "dgramctl/verb.h"
#include "util/program/io.h"
#include "util/program/text.h"

struct content {
	const char *bytes;
	size_t size;
};

void output_prepare(struct output *output, const struct usage *usage)
{
	if (output->raw && (output->hex || output->json))
		usage_error(usage, "--raw does not go with --%s", output->hex ? "hex" : "json");
	if (output->null && output->json)
		usage_error(usage, "--null does not go with --json");
	output->terminal = isatty(STDOUT_FILENO);
}

static struct content content_of(const struct output *output, const struct dgram_message *message)
{
	if (message->body)
		return (struct content){ message->body, message->size };
	return (struct content){ message->data, output->hex
		                                        ? DGRAM_LEN
		                                        : text_unpadded(message->data, DGRAM_LEN) };
}

/* Tabs are harmless, and scripts cut fields at them. */
static bool output_keeps(const struct output *output, const struct dgram_message *message,
                         char byte)
{
	return !output->json && (byte == '\t' || (byte == '\n' && output->alone && message->body));
}

static void output_escape(struct output *output, const struct dgram_message *message,
                          struct content content)
{
	struct payload *text = &output->text;

	text->size = 0;
	for (size_t start = 0, end = 0; end <= content.size; end++) {
		if (end < content.size && !output_keeps(output, message, content.bytes[end]))
			continue;
		text->size += text_escape(text->bytes + text->size, text->capacity - text->size,
		                          content.bytes + start, end - start);
		if (end < content.size)
			text->bytes[text->size++] = content.bytes[end];
		start = end + 1;
	}
}

static bool output_escapes(const struct output *output, const struct dgram_message *message)
{
	return !output->raw &&
	       (output->json || output->terminal || !(message->body || output->null));
}

/* Sets `text` to the message's content, with room for one more byte. Returns 0 or -ENOMEM. */
static int output_encode(struct output *output, const struct dgram_message *message)
{
	struct content content = content_of(output, message);
	struct payload *text = &output->text;
	bool plain = !output->hex && !output_escapes(output, message);

	if (payload_reserve(text, plain ? content.size + 1 : TEXT_ESCAPED_SIZE(content.size)) < 0)
		return -ENOMEM;
	if (plain)
		return payload_set(text, content.bytes, content.size);
	if (output->hex)
		text->size = text_hex(text->bytes, content.bytes, content.size);
	else
		output_escape(output, message, content);
	return 0;
}

static json_t *message_json(const struct output *output, const struct dgram_message *message)
{
	const struct dgram_stamp *sender = &message->sender;
	bool local = sender->site == 0;
	const struct field fields[] = {
		{ "to", listing_id(message->to.port) },
		{ "to_name", listing_port_name(message->to.port) },
		{ "from", listing_id(message->from.port) },
		{ "from_name", listing_port_name(message->from.port) },
		{ "from_site", listing_number(message->from.site) },
		{ "connection", listing_id(sender->connection) },
		{ "uid", local ? listing_number(sender->uid) : json_null() },
		{ "gid", local ? listing_number(sender->gid) : json_null() },
		{ "pid", local ? listing_number(sender->pid) : json_null() },
		{ "site", listing_number(sender->site) },
		{ "size", listing_number(content_of(output, message).size) },
		{ "data", json_stringn(output->text.bytes, output->text.size) },
	};

	return listing_row(fields, ARRAY_SIZE(fields));
}

/* Replaces `text` with an object that holds it. The string's terminator leaves room for a byte. */
static int output_wrap(struct output *output, const struct dgram_message *message)
{
	json_t *object = message_json(output, message);
	char *line = json_dumps(object, JSON_COMPACT | JSON_ENSURE_ASCII);

	json_decref(object);
	if (!line)
		return -ENOMEM;
	payload_free(&output->text);
	output->text = (struct payload){ line, strlen(line), strlen(line) + 1 };
	return 0;
}

/* A message that is alone gets a newline only if a terminal's prompt would follow on its line. */
static bool output_needs_ending(const struct output *output, const struct dgram_message *message)
{
	if (!output->alone || !message->body || output->hex)
		return true;
	return output_escapes(output, message) && message->size > 0 &&
	       message->body[message->size - 1] != '\n';
}

static int output_write_to(struct output *output, size_t end)
{
	int result = io_write_all(STDOUT_FILENO, output->text.bytes + output->written,
	                          end - output->written);

	output->written = end;
	return result < 0 ? verb_fail_to_write(-result) : EXIT_SUCCESS;
}

int output_begin(struct output *output, const struct dgram_message *message)
{
	struct payload *text = &output->text;

	if (output_encode(output, message) < 0 ||
	    (output->json && output_wrap(output, message) < 0))
		return verb_fail_to_write(ENOMEM);
	if (output_needs_ending(output, message))
		text->bytes[text->size++] = output->null ? '\0' : '\n';
	output->written = 0;
	if (text->size <= PIPE_BUF)
		return EXIT_SUCCESS;

	int status = output_write_to(output, text->size - PIPE_BUF);

	return status == EXIT_SUCCESS ? verb_await_output() : status;
}

int output_finish(struct output *output)
{
	return output_write_to(output, output->text.size);
}

int output_print(struct output *output, const struct dgram_message *message)
{
	int status = output_begin(output, message);

	return status == EXIT_SUCCESS ? output_finish(output) : status;
}

void output_free(struct output *output)
{
	payload_free(&output->text);
}
