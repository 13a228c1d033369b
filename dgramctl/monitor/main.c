/*
 * dgramctl monitor.
 *
 * Each line leaves in one write, at once. So nothing needs doing when a signal ends the program,
 * and while a slow reader holds it up, the broker counts what it misses.
 */
#include <dgram/inspect.h>
#include <errno.h>
#include <poll.h>
#include <signal.h>

#include "dgramctl/monitor/calls.h"
#include "dgramctl/monitor/event.h"
#include "dgramctl/verb.h"
#include "support/io.h"
#include "support/log.h"

struct monitor {
	dgram_conn *conn;
	int fd;
	uint64_t count; /* datagrams to go */
	bool json, hex;
	struct calls calls;
};

static int fail_to_watch(int error)
{
	if (error != EACCES)
		return verb_fail(error, "cannot watch the traffic");
	log_line("only root and the broker's user may watch the traffic; run as one of them, or "
	         "see rates and queues with 'dgramctl top'");
	return EXIT_FAILURE;
}

/* Ends as a write to a closed pipe does, and just as quietly if SIGPIPE is ignored. */
static int monitor_lose_reader(struct monitor *monitor)
{
	raise(SIGPIPE);
	monitor->count = 0;
	return EXIT_SUCCESS;
}

static int monitor_print(struct monitor *monitor, const struct event *event)
{
	AUTO_FREE char *line = NULL;
	size_t size;
	FILE *out = open_memstream(&line, &size);

	if (!out)
		return verb_fail_to_write(errno);

	int status = monitor->json ? event_write_json(out, event) : event_write_text(out, event);
	int result = fclose(out) == 0 ? io_write_all(STDOUT_FILENO, line, size) : -errno;

	if (result == -EPIPE)
		return monitor_lose_reader(monitor);
	return result < 0 ? verb_fail_to_write(-result) : status;
}

static int monitor_show(struct monitor *monitor, const struct dgram_message *message)
{
	struct event event = { .message = message, .hex = monitor->hex };

	if (message_is_traffic(message)) {
		event.call = calls_number(&monitor->calls, message);
		datagram_decode(&event.decoding, message);
		monitor->count--;
	} else if (message->kind == DGRAM_MISSED || message->kind == DGRAM_RECONNECTED) {
		calls_forget(&monitor->calls);
	} else {
		return message->kind == DGRAM_NOT_RESTORED ? fail_to_watch(message->error)
		                                           : EXIT_SUCCESS;
	}
	clock_gettime(CLOCK_REALTIME, &event.time);
	return monitor_print(monitor, &event);
}

/* Watches stdout too, so that a pipeline ends with its reader even on a silent bus. */
static int monitor_await(struct monitor *monitor)
{
	struct pollfd ready[] = { { .fd = monitor->fd, .events = POLLIN },
		                  { .fd = STDOUT_FILENO } };

	if (poll(ready, ARRAY_SIZE(ready), -1) < 0 && errno != EINTR)
		return fail_to_watch(errno);
	return ready[1].revents ? monitor_lose_reader(monitor) : EXIT_SUCCESS;
}

static int monitor_run(struct monitor *monitor)
{
	struct dgram_message message;
	int status = EXIT_SUCCESS;

	while (status == EXIT_SUCCESS && monitor->count > 0) {
		if (dgram_conn_receive(monitor->conn, DGRAM_ANY, &message, 0, 0) == 0)
			status = monitor_show(monitor, &message);
		else
			status = errno == EAGAIN ? monitor_await(monitor) : fail_to_watch(errno);
	}
	return status;
}

int verb_monitor(int argc, char **argv)
{
	static struct monitor monitor; /* large, and mostly never touched */
	const struct option_spec options[] = {
		{ "count", "N", "stop after N datagrams", .number = &monitor.count, .least = 1,
		  .most = UINT64_MAX },
		{ "json", NULL, "print one JSON object a line", .flag = &monitor.json },
		{ "hex", NULL, "print every byte in hexadecimal", .flag = &monitor.hex },
		{ 0 },
	};
	const struct usage usage = {
		.verb = "monitor",
		.operands = "[PORT...]",
		.summary = "Show the datagrams to and from each PORT, or all, as they are sent.",
		.options = options,
		.most = OPERANDS_ANY,
	};

	monitor.count = UINT64_MAX;

	struct arguments arguments = verb_parse(&usage, argc, argv);

	for (int i = 0; i < arguments.count; i++)
		verb_port(&usage, arguments.operands[i]); /* a mistake needs no broker */

	AUTO_DISCONNECT dgram_conn *conn = verb_connect();

	monitor.conn = conn;
	monitor.fd = dgram_conn_fd(conn);
	if (monitor.fd < 0 ||
	    (arguments.count == 0 && dgram_conn_watch_traffic(conn, DGRAM_ANY, 0) < 0))
		return fail_to_watch(errno);
	for (int i = 0; i < arguments.count; i++)
		if (dgram_conn_watch_traffic(conn, verb_port(&usage, arguments.operands[i]), 0) < 0)
			return fail_to_watch(errno);
	log_line("watching %s", dgram_socket_path(arguments.socket));
	return monitor_run(&monitor);
}
