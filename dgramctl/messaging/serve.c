/*
 * dgramctl serve: runs a command for each request, one at a time.
 *
 * The command reads the request as a line and writes the reply as a line. If the output is too
 * long, or the command was killed, the call fails; a reply is never truncated.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#include "dgramctl/messaging/payload.h"
#include "dgramctl/verb.h"
#include "util/process/child.h"
#include "util/program/io.h"
#include "util/program/log.h"

#define OUTPUT_MAX 65536 /* bytes read from the command; it gets SIGPIPE if it goes on */

struct server {
	dgram_conn *conn;
	const char *socket;
	uint64_t port;
	char **command;
	bool hex;
};

struct outcome {
	int status; /* from waitpid() */
	size_t size;
	char output[OUTPUT_MAX];
};

/* Returns the read end of a pipe that already holds the request, or -errno. */
static int request_open(const struct server *server, const char *data)
{
	char line[PAYLOAD_LINE_SIZE];
	size_t size = text_unpadded(data, DGRAM_LEN);
	int ends[2];

	if (server->hex) {
		size = payload_format(line, data, true);
	} else {
		memcpy(line, data, size);
		line[size++] = '\n';
	}
	if (pipe2(ends, O_CLOEXEC) < 0)
		return -errno;

	AUTO_CLOSE int reading = ends[0];
	AUTO_CLOSE int writing = ends[1];
	int result = io_write_all(writing, line, size);

	return result < 0 ? result : fd_take(&reading);
}

static noreturn void command_exec(const struct server *server, const struct dgram_stamp *sender,
                                  int input, int output)
{
	if (dup2(input, STDIN_FILENO) >= 0 && dup2(output, STDOUT_FILENO) >= 0 &&
	    setenv("DGRAM_SOCKET", server->socket, true) == 0 &&
	    child_export("DGRAM_SENDER_UID", sender->uid) &&
	    child_export("DGRAM_SENDER_GID", sender->gid) &&
	    child_export("DGRAM_SENDER_PID", sender->pid) &&
	    child_export("DGRAM_SENDER_SITE", sender->site))
		child_exec(server->command);
	log_line("cannot prepare '%s': %s", server->command[0], strerror(errno));
	_exit(EXIT_CANNOT_RUN);
}

static int command_run(const struct server *server, const struct dgram_message *request,
                       struct outcome *outcome)
{
	AUTO_CLOSE int input = request_open(server, request->data);
	int ends[2];

	if (input < 0)
		return input;
	if (pipe2(ends, O_CLOEXEC) < 0)
		return -errno;

	AUTO_CLOSE int reading = ends[0];
	AUTO_CLOSE int writing = ends[1];
	pid_t pid = child_fork(SIGTERM);

	if (pid < 0)
		return -errno;
	if (pid == 0)
		command_exec(server, &request->sender, input, writing);
	fd_close(&writing);

	ssize_t size = io_read_all(reading, outcome->output, OUTPUT_MAX);

	if (size < 0)
		return (int)size;
	outcome->size = (size_t)size;
	fd_close(&reading);
	return waitpid(pid, &outcome->status, 0) < 0 ? -errno : 0;
}

/* Turns the command's output into a reply, or logs why it cannot. */
static bool reply_make(const struct server *server, const struct outcome *outcome, char *reply)
{
	size_t size = outcome->size;

	if (size == OUTPUT_MAX) {
		log_line("the reply is at least %d bytes, and a datagram holds at most %d",
		         OUTPUT_MAX, DGRAM_LEN);
		return false;
	}
	if (size > 0 && outcome->output[size - 1] == '\n')
		size -= size > 1 && outcome->output[size - 2] == '\r' ? 2 : 1;
	return !WIFSIGNALED(outcome->status) &&
	       payload_parse(reply, outcome->output, size, server->hex, "the reply", 0) == 0;
}

/*
 * A request that is not a call gets a plain datagram as its reply, because in a script the process
 * that receives the reply is not the process that asked. No reply waits for room.
 */
static void server_reply(const struct server *server, const struct dgram_message *request,
                         const char *reply)
{
	int result = request->call != 0
	                     ? dgram_conn_reply(server->conn, request, reply, DGRAM_LEN, 0)
	                     : dgram_conn_send(server->conn, request->from, server->port, reply,
	                                       DGRAM_LEN, 0, 0);

	if (result < 0)
		log_line("the reply to port %" PRIu64 " is dropped: %s", request->from.port,
		         errno == EAGAIN ? "the port is full" : dgram_strerror(errno));
}

/* Returns EXIT_SUCCESS unless the server cannot go on. */
static int server_handle(const struct server *server, const struct dgram_message *request)
{
	static struct outcome outcome;
	char reply[DGRAM_LEN];
	int result = command_run(server, request, &outcome);

	if (result < 0) {
		log_line("cannot run '%s': %s", server->command[0], strerror(-result));
		return EXIT_FAILURE;
	}
	if (outcome.status != 0)
		child_report(server->command[0], outcome.status);
	if (request->from.port == 0)
		return EXIT_SUCCESS;
	if (reply_make(server, &outcome, reply))
		server_reply(server, request, reply);
	else
		dgram_conn_reply(server->conn, request, "", 0, DGRAM_FAIL);
	return EXIT_SUCCESS;
}

static int server_run(struct server server)
{
	AUTO_DISCONNECT dgram_conn *conn = verb_connect();
	struct dgram_message request;
	int status = EXIT_SUCCESS;

	server.conn = conn;
	signal(SIGCHLD, SIG_DFL); /* an inherited SIG_IGN would discard the exit status */
	while (status == EXIT_SUCCESS) {
		if (dgram_conn_receive(conn, server.port, &request, 0, DGRAM_FOREVER) == 0)
			status = server_handle(&server, &request);
		else if (errno != EINTR)
			status = verb_fail(errno, "cannot serve port %" PRIu64, server.port);
	}
	return status;
}

int verb_serve(int argc, char **argv)
{
	struct server server = { 0 };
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

	server.socket = dgram_socket_path(arguments.socket);
	server.port = verb_port(&usage, arguments.operands[0]);
	server.command = arguments.operands + 1;

	/* A mistyped command must not use up the requests that are waiting. */
	int status = child_check(server.command[0]);

	return status == EXIT_SUCCESS ? server_run(server) : status;
}
