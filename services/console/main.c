/*
 * dgram-console: prints each datagram at the console's port as one line.
 *
 * A datagram leaves the port's queue only when its line has been written. So a slow reader holds
 * the senders back, and neither a failed write nor a kill loses a line.
 */
#include <dgram/console.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "protocol/services/console.h"
#include "services/runtime/service.h"
#include "util/program/io.h"
#include "util/program/log.h"
#include "util/program/text.h"

#define PREFIX_SIZE 128

struct console {
	struct service service;
	bool prefix;
	struct log_limit bad_lengths;
};

/* The sender is given in numbers, because looking up a user's name can block. */
static size_t prefix_write(char *prefix, const struct dgram_message *message)
{
	struct timespec now;
	struct tm utc;
	char site[sizeof(" site=4294967295")] = "";

	clock_gettime(CLOCK_REALTIME, &now);
	if (message->from.site != 0)
		snprintf(site, sizeof(site), " site=%" PRIu32, message->from.site);

	size_t size = strftime(prefix, PREFIX_SIZE, "%FT%T", gmtime_r(&now.tv_sec, &utc));

	return size + (size_t)snprintf(prefix + size, PREFIX_SIZE - size,
	                               ".%03ldZ%s uid=%" PRIu32 " pid=%" PRIu32 ": ",
	                               now.tv_nsec / 1000000, site, message->sender.uid,
	                               message->sender.pid);
}

static void console_report(struct console *console, const struct dgram_message *message)
{
	char start[TEXT_HEX_SIZE(2)];

	text_hex(start, message->data, 2);
	log_limited(&console->bad_lengths,
	            "bad length from uid %" PRIu32 " pid %" PRIu32
	            ": a datagram must start with two digits, 00 to %d, not hex %s; "
	            "'dgramctl print' and dgram_print() add them",
	            message->sender.uid, message->sender.pid, DGRAM_CONSOLE_TEXT_MAX, start);
}

static void console_print(struct service *service, const struct dgram_message *message)
{
	struct console *console = container_of(service, struct console, service);
	char line[PREFIX_SIZE + TEXT_ESCAPED_SIZE(DGRAM_CONSOLE_TEXT_MAX)];
	size_t size;
	const char *text = console_decode(message->data, &size);

	if (!text) {
		console_report(console, message);
		return;
	}

	size_t length = console->prefix ? prefix_write(line, message) : 0;

	length += text_escape(line + length, sizeof(line) - length, text, size);
	line[length++] = '\n';

	int result = io_write_all(STDOUT_FILENO, line, length);

	if (result < 0)
		service_fail(service, "cannot write to standard output: %s", strerror(-result));
}

int main(int argc, char **argv)
{
	struct console console = { 0 };
	const struct option_spec options[] = {
		{ "prefix", NULL, "start each line with the time and the sender",
		  .flag = &console.prefix },
		{ 0 },
	};

	console.service = (struct service){
		.summary = "Print the text sent to port " STRINGIFY(DGRAM_CONSOLE_PORT) ".",
		.options = options,
		.section = "console",
		.port = DGRAM_CONSOLE_PORT,
		.drain = true,
		.peek = true,
		.datagram = console_print,
	};
	return service_main(&console.service, argc, argv);
}
