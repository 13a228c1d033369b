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
#include "dgramctl/messaging/input.h"
#include "dgramctl/verb.h"
#include "util/program/log.h"

#define CONFIRM_WAIT_MS 10000 /* for a broker that has stopped answering */

struct sender {
	/* Sends one message, corked. Returns an exit code. */
	int (*put)(const struct sender *sender, const struct payload *message);
	dgram_conn *conn;
	const char *port, *source; /* as typed */
	struct dgram_address to;
	uint64_t from;
	int timeout;
	struct input input;
	uint64_t count; /* of the messages that were put */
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
	return verb_explain(hints, errno, "cannot send to port %s from port %s", sender->port,
	                    sender->source);
}

static int sender_fail(const struct sender *sender)
{
	return sender_explain(sender, NULL);
}

static int put_message(const struct sender *sender, const struct payload *message)
{
	if (dgram_conn_send(sender->conn, sender->to, sender->from, message->bytes, message->size,
	                    DGRAM_MORE, sender->timeout) < 0)
		return sender_fail(sender);
	return EXIT_SUCCESS;
}

static int put_console_text(const struct sender *sender, const struct payload *text)
{
	if (dgram_conn_print(sender->conn, text->bytes, text->size, DGRAM_MORE, sender->timeout) <
	    (ssize_t)text->size)
		return sender_fail(sender);
	return EXIT_SUCCESS;
}

static int sender_put_input(struct sender *sender)
{
	struct input *input = &sender->input;

	while (!input->ended) {
		int result;

		if (dgram_conn_flush(sender->conn, 0, sender->timeout) < 0)
			return sender_fail(sender);
		if (input_fill(input) < 0)
			return EXIT_FAILURE;
		while ((result = input_next(input)) > 0) {
			int status = sender->put(sender, &input->message);

			if (status != EXIT_SUCCESS)
				return status;
			sender->count++;
		}
		if (result < 0)
			return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}

static int sender_run(struct sender *sender)
{
	int status = sender_put_input(sender);

	input_free(&sender->input);
	if (status == EXIT_NO_BROKER)
		return status;

	/* After a failure the watchdog stays on, because closing waits for the broker too. */
	watchdog_start(status == EXIT_TIMED_OUT ? 0 : sender->timeout,
	               "cannot confirm what was sent");
	if (dgram_conn_flush(sender->conn, DGRAM_CONFIRM, MAX(sender->timeout, CONFIRM_WAIT_MS)) <
	    0)
		return sender_explain(sender, confirm_hints);
	watchdog_stop();
	if (status != EXIT_SUCCESS && sender->count > 0)
		log_line("stopped after line %" PRIu64 "; the later lines were not sent",
		         sender->count);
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
	struct sender sender = { .put = put_message, .source = "0", .timeout = DGRAM_FOREVER };
	bool hex = false;
	const struct option_spec options[] = {
		{ "from", "PORT", "where a reply should go (default: 0, no reply wanted)",
		  .text = &sender.source },
		option_whole(&sender.input.whole),
		{ "hex", NULL, "the text is hexadecimal", .flag = &hex },
		timeout_option(&sender),
		{ 0 },
	};
	const struct usage usage = {
		.verb = "send",
		.operands = "PORT [TEXT]",
		.summary = "Send TEXT, or each line of standard input, as one message.",
		.options = options,
		.least = 1,
		.most = 2,
	};
	struct arguments arguments = verb_parse(&usage, argc, argv);

	sender.from = strcmp(sender.source, "0") == 0 ? 0 : verb_port(&usage, sender.source);
	sender.port = arguments.operands[0];
	sender.to = verb_address(&usage, "PORT", sender.port);
	sender.input.text = arguments.operands[1];
	if (sender.input.text && sender.input.whole)
		usage_error(&usage, "--whole sends standard input, so it takes no TEXT");

	AUTO_DISCONNECT dgram_conn *conn = verb_connect_within(&(int){ sender.timeout });

	sender.conn = conn;
	sender.from = verb_resolve(conn, sender.from, sender.timeout);
	sender.to = verb_resolve_address(conn, sender.to, sender.timeout);
	sender.input.rules = payload_rules_of(conn, sender.to.port, hex);
	return sender_run(&sender);
}

int verb_print(int argc, char **argv)
{
	struct sender sender = {
		.put = put_console_text,
		.port = STRINGIFY(DGRAM_CONSOLE_PORT),
		.timeout = DGRAM_FOREVER,
		.input.rules.limit = SIZE_MAX, /* the library cuts a long line in pieces */
	};
	const struct option_spec options[] = { timeout_option(&sender), { 0 } };
	const struct usage usage = {
		.verb = "print",
		.operands = "[TEXT]",
		.summary = "Send TEXT, or each line of standard input, to the console service.",
		.options = options,
		.most = 1,
	};

	sender.input.text = verb_parse(&usage, argc, argv).operands[0];

	AUTO_DISCONNECT dgram_conn *conn = verb_connect_within(&(int){ sender.timeout });

	sender.conn = conn;
	return sender_run(&sender);
}
