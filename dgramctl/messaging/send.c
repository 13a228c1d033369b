/*
 * dgramctl send and print.
 *
 * Sends are corked only while more lines are buffered, so a file goes in full packets and a typed
 * line goes at once. Success means that the broker has accepted everything. The first bad line
 * stops the verb: all lines before it are sent, and none after.
 */
#include <dgram/console.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "dgramctl/common/watchdog.h"
#include "dgramctl/messaging/lines.h"
#include "dgramctl/messaging/payload.h"
#include "dgramctl/verb.h"
#include "util/program/log.h"

#define CONFIRM_WAIT_MS 10000 /* for a broker that has stopped answering */

struct sender {
	/* Sends one line, corked. The TEXT operand is line 0. Returns an exit code. */
	int (*put)(const struct sender *sender, const struct line *line);
	dgram_conn *conn;
	const char *port; /* as typed */
	struct dgram_address to;
	uint64_t from;
	bool hex;
	int timeout;
};

/* When a confirmation fails, the broker cannot say which of the datagrams it has. */
static const struct error_hint confirm_hints[] = {
	{ ECONNRESET, EXIT_FAILURE,
	  "the broker was killed, and may have lost some of what was sent; check what arrived "
	  "before you send it again" },
	{ ENOMEM, EXIT_FAILURE,
	  "memory ran out, and some of what was sent was dropped; 'dgramctl stats' counts what the "
	  "broker lost" },
	{ ENOBUFS, EXIT_BUSY,
	  "the bus is at one of its limits, and dropped some of what was sent; 'dgramctl stats' "
	  "counts it, and 'dgramctl ports' shows what is in use" },
	{ ETIMEDOUT, EXIT_TIMED_OUT, WATCHDOG_CAUSE },
	{ 0 },
};

static int sender_explain(const struct sender *sender, const struct error_hint *hints)
{
	if (sender->from == 0)
		return verb_explain(hints, errno, "cannot send to port %s", sender->port);
	return verb_explain(hints, errno, "cannot send to port %s from port %" PRIu64, sender->port,
	                    sender->from);
}

static int sender_fail(const struct sender *sender)
{
	return sender_explain(sender, NULL);
}

static int put_datagram(const struct sender *sender, const struct line *line)
{
	char data[DGRAM_LEN];

	if (payload_parse(data, line->text, line->size, sender->hex,
	                  line->number > 0 ? "line" : "the text", line->number) < 0)
		return EXIT_FAILURE;
	if (dgram_conn_send(sender->conn, sender->to, sender->from, data, sizeof(data), DGRAM_MORE,
	                    sender->timeout) < 0)
		return sender_fail(sender);
	return EXIT_SUCCESS;
}

static int put_console_text(const struct sender *sender, const struct line *line)
{
	if (dgram_conn_print(sender->conn, line->text, line->size, DGRAM_MORE, sender->timeout) <
	    (ssize_t)line->size)
		return sender_fail(sender);
	return EXIT_SUCCESS;
}

/* Returns an exit code, and counts the lines that were put. */
static int sender_put_input(const struct sender *sender, uint64_t *count)
{
	static struct lines lines;

	while (!lines.ended) {
		struct line line;
		int result;

		if (dgram_conn_flush(sender->conn, 0, sender->timeout) < 0)
			return sender_fail(sender);
		if (lines_fill(&lines) < 0)
			return EXIT_FAILURE;
		while ((result = lines_next(&lines, &line)) > 0) {
			int status = sender->put(sender, &line);

			if (status != EXIT_SUCCESS)
				return status;
			++*count;
		}
		if (result < 0)
			return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}

/* Sends `text`, or standard input if `text` is NULL. */
static int sender_run(struct sender sender, const char *text)
{
	AUTO_DISCONNECT dgram_conn *conn = verb_connect_within(&(int){ sender.timeout });
	uint64_t count = 0;

	sender.conn = conn;

	int status =
		text ? sender.put(&sender, &(struct line){ .text = text, .size = strlen(text) })
		     : sender_put_input(&sender, &count);

	if (status == EXIT_NO_BROKER)
		return status;

	/* After a failure the watchdog stays on, because closing waits for the broker too. */
	watchdog_start(status == EXIT_TIMED_OUT ? 0 : sender.timeout,
	               "cannot confirm what was sent");
	if (dgram_conn_flush(conn, DGRAM_CONFIRM, MAX(sender.timeout, CONFIRM_WAIT_MS)) < 0)
		return sender_explain(&sender, confirm_hints);
	watchdog_stop();
	if (status != EXIT_SUCCESS && count > 0)
		log_line("stopped after line %" PRIu64 "; the later lines were not sent", count);
	return status;
}

static struct option_spec timeout_option(struct sender *sender)
{
	return (struct option_spec){ "timeout", "SECONDS",
		                     "give up if the port stays full this long",
		                     .milliseconds = &sender->timeout };
}

int verb_send(int argc, char **argv)
{
	struct sender sender = { .put = put_datagram, .timeout = DGRAM_FOREVER };
	const char *from = "0";
	const struct option_spec options[] = {
		{ "from", "PORT", "where a reply should go (default: 0, no reply wanted)",
		  .text = &from },
		{ "hex", NULL, "the text is hexadecimal", .flag = &sender.hex },
		timeout_option(&sender),
		{ 0 },
	};
	const struct usage usage = {
		.verb = "send",
		.operands = "PORT [TEXT]",
		.summary = "Send TEXT, or each line of standard input, as one datagram.",
		.options = options,
		.least = 1,
		.most = 2,
	};
	struct arguments arguments = verb_parse(&usage, argc, argv);

	sender.from = strcmp(from, "0") == 0 ? 0 : verb_port(&usage, from);
	sender.port = arguments.operands[0];
	sender.to = verb_address(&usage, "PORT", sender.port);
	return sender_run(sender, arguments.operands[1]);
}

int verb_print(int argc, char **argv)
{
	struct sender sender = {
		.put = put_console_text,
		.port = STRINGIFY(DGRAM_CONSOLE_PORT),
		.timeout = DGRAM_FOREVER,
	};
	const struct option_spec options[] = { timeout_option(&sender), { 0 } };
	const struct usage usage = {
		.verb = "print",
		.operands = "[TEXT]",
		.summary = "Send TEXT, or each line of standard input, to the console service.",
		.options = options,
		.most = 1,
	};
	struct arguments arguments = verb_parse(&usage, argc, argv);

	return sender_run(sender, arguments.operands[0]);
}
