/*
 * dgramctl serve: runs a command for each request, one at a time.
 *
 * The command reads the request as a line and writes the reply as a line. If the output is too
 * long, or the command was killed, the call fails; a reply is never truncated.
 *
 * A request leaves the queue when the exec has succeeded, and before the command gets its input. So
 * a command that cannot start uses up no request, and no request is given to a command twice.
 */
#include <dgram/inspect.h>
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <sys/wait.h>

#include "dgramctl/messaging/command.h"
#include "dgramctl/messaging/payload.h"
#include "dgramctl/verb.h"
#include "util/process/child.h"
#include "util/process/prompt_write.h"
#include "util/process/signals.h"
#include "util/program/intake.h"
#include "util/program/log.h"

#define STALLED_BY_EXIT (-1) /* in place of an errno */

struct server {
	struct intake intake;
	struct command command;
	bool hex;
	struct dgram_message request;
	bool in_hand;   /* `request` has left the queue, and no command has dealt with it */
	int stalled_by; /* why the last attempt did not start the command, or 0 */
};

/* Returns the size of the line. */
static size_t request_format(const struct server *server, char *line)
{
	const char *data = server->request.data;
	size_t size = text_unpadded(data, DGRAM_LEN);

	if (server->hex)
		return payload_format(line, data, true);
	memcpy(line, data, size);
	line[size] = '\n';
	return size + 1;
}

/* Turns the command's output into a reply, or logs why it cannot. */
static bool reply_make(const struct server *server, char *reply)
{
	const struct command *command = &server->command;
	size_t size = command->size;

	if (size == COMMAND_OUTPUT_MAX) {
		log_line("the reply is at least %d bytes, and a datagram holds at most %d",
		         COMMAND_OUTPUT_MAX, DGRAM_LEN);
		return false;
	}
	if (size > 0 && command->text[size - 1] == '\n')
		size -= size > 1 && command->text[size - 2] == '\r' ? 2 : 1;
	return !WIFSIGNALED(command->status) &&
	       payload_parse(reply, command->text, size, server->hex, "the reply", 0) == 0;
}

/*
 * Does not wait for room at the port, but does wait for the broker. A send with a timeout of 0
 * fails with EAGAIN in both cases, so the send is repeated after a round trip to the broker.
 */
static int reply_send(const struct intake *intake, struct dgram_address to, const char *reply)
{
	struct dgram_port_info info;

	if (dgram_conn_send(intake->conn, to, intake->port, reply, DGRAM_LEN, 0, 0) == 0)
		return 0;
	if (errno != EAGAIN || dgram_conn_port_info(intake->conn, intake->port, &info) < 0)
		return -1;
	return dgram_conn_send(intake->conn, to, intake->port, reply, DGRAM_LEN, 0, 0);
}

/*
 * A request that is not a call gets a plain datagram as its reply, because in a script the process
 * that receives the reply is not the process that asked. No reply waits for room.
 */
static void server_reply(const struct server *server, const char *reply)
{
	const struct dgram_message *request = &server->request;
	dgram_conn *conn = server->intake.conn;
	int result = request->call != 0 ? dgram_conn_reply(conn, request, reply, DGRAM_LEN, 0)
	                                : reply_send(&server->intake, request->from, reply);

	if (result < 0)
		log_line("the reply to port %" PRIu64 " is dropped: %s", request->from.port,
		         errno == EAGAIN ? "the port is full" : dgram_strerror(errno));
}

static void server_conclude(struct server *server)
{
	const char *program = server->command.words[0];
	char reply[DGRAM_LEN];

	if (server->stalled_by != 0)
		log_line("'%s' runs again", program);
	server->stalled_by = 0;
	server->in_hand = false;
	if (server->command.status != 0)
		child_report(program, server->command.status);
	if (server->request.from.port == 0)
		return;
	if (reply_make(server, reply))
		server_reply(server, reply);
	else
		dgram_conn_reply(server->intake.conn, &server->request, "", 0, DGRAM_FAIL);
}

/* Waits before the next attempt. `cause` is an errno or STALLED_BY_EXIT, and is logged once. */
static void server_stall(struct server *server, int cause)
{
	if (cause != server->stalled_by)
		log_line("cannot run '%s': %s; trying again, while %s", server->command.words[0],
		         cause == STALLED_BY_EXIT
		                 ? "it exits with 126 or 127 before it reads its input"
		                 : strerror(cause),
		         server->in_hand
		                 ? "one request is kept in memory and the others stay queued"
		                 : "the requests stay queued");
	server->stalled_by = cause;
	poll(NULL, 0, COMMAND_RETRY_MS);
}

/* This is how a shell, env(1) and the dynamic loader report a program that they cannot start. */
static bool wrapper_failed(const struct command *command)
{
	int code = child_exit_code(command->status);

	return (code == EXIT_CANNOT_RUN || code == EXIT_NO_SUCH_COMMAND) && command->input_unread &&
	       command->size == 0;
}

/* Moves the request from the queue to the command that was started. Returns 0 or -errno. */
static int server_hand_over(struct server *server)
{
	char line[PAYLOAD_LINE_SIZE];
	int result = server->in_hand ? 0 : intake_consume(&server->intake);

	if (result < 0) {
		command_abort(&server->command);
		return result;
	}
	server->in_hand = true;
	command_feed(&server->command, line, request_format(server, line));
	return 0;
}

/* Makes one attempt at `request`. Returns 0, or -errno if the server cannot go on. */
static int server_attempt(struct server *server)
{
	sigset_t mask;

	/* A stop signal must not leave a command running whose request is still queued. */
	sigprocmask(SIG_BLOCK, SIGNALS(STOP_SIGNALS), &mask);

	int cause = -command_start(&server->command, &server->request.sender);
	int result = cause == 0 ? server_hand_over(server) : 0;

	sigprocmask(SIG_SETMASK, &mask, NULL);
	if (cause == 0 && result == 0)
		result = command_finish(&server->command);
	if (result < 0)
		return result;
	if (cause != 0)
		server_stall(server, cause);
	else if (wrapper_failed(&server->command))
		server_stall(server, STALLED_BY_EXIT);
	else
		server_conclude(server);
	return 0;
}

static int server_await_request(struct server *server)
{
	int result;

	while ((result = intake_peek(&server->intake, DGRAM_FOREVER)) == -EINTR)
		;
	server->request = server->intake.message;
	return result;
}

static int server_run(struct server *server)
{
	AUTO_DISCONNECT dgram_conn *conn = verb_connect();
	int result = command_prepare(&server->command);

	server->intake.conn = conn;
	while (result == 0) {
		result = server->in_hand ? 0 : server_await_request(server);
		if (result == 0)
			result = server_attempt(server);
	}
	return verb_fail(-result, "cannot serve port %" PRIu64, server->intake.port);
}

int verb_serve(int argc, char **argv)
{
	static struct server server; /* large */
	const struct option_spec options[] = {
		{ "hex", NULL, "requests and replies are hexadecimal", .flag = &server.hex },
		{ 0 },
	};
	const struct usage usage = {
		.verb = "serve",
		.operands = "PORT -- COMMAND...",
		.summary =
			"Run COMMAND for each request at PORT, with the request on its standard\n"
			"input, and reply with its standard output.",
		.options = options,
		.least = 2,
		.most = OPERANDS_ANY,
		.command_at = 2,
	};
	struct arguments arguments = verb_parse(&usage, argc, argv);

	server.command.socket = dgram_socket_path(arguments.socket);
	server.intake.port = verb_port(&usage, arguments.operands[0]);
	server.command.words = arguments.operands + 1;

	/* A mistyped command is reported at once, and not at the first request. */
	int status = child_check(server.command.words[0]);

	log_never_block(prompt_write);
	return status == EXIT_SUCCESS ? server_run(&server) : status;
}
