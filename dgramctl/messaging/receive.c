/*
 * dgramctl receive.
 *
 * Receiving removes a datagram from its queue. So a datagram is received only when stdout has room,
 * and is written before the next is received. A stop signal is deferred until that write is done.
 */
#include <dgram/inspect.h>
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>

#include "dgramctl/messaging/payload.h"
#include "dgramctl/verb.h"
#include "util/clock.h"
#include "util/process/signals.h"

struct receiver {
	dgram_conn *conn;
	int fd;
	uint64_t port;
	uint64_t count; /* 0 for no end */
	int timeout;
	bool hex;
};

static volatile sig_atomic_t taking;
static volatile sig_atomic_t deferred_signal;

/* SA_RESETHAND has restored the default action, so raising the signal again ends the process. */
static void on_signal(int number)
{
	if (taking)
		deferred_signal = number;
	else
		raise(number);
}

static void signals_catch(void)
{
	static const int numbers[] = { STOP_SIGNALS };
	const struct sigaction action = { .sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		if (!signal_is_ignored(numbers[i]))
			sigaction(numbers[i], &action, NULL);
}

static void taking_end(void)
{
	taking = false;
	if (deferred_signal)
		raise(deferred_signal);
}

/* Waits for room on stdout. If the reader has gone, raises SIGPIPE as a write would. */
static int output_await(void)
{
	struct pollfd output = { .fd = STDOUT_FILENO, .events = POLLOUT };

	if (poll(&output, 1, -1) < 0)
		return verb_fail_to_write(errno);
	if (output.revents & (POLLERR | POLLHUP)) {
		raise(SIGPIPE);
		return verb_fail_to_write(EPIPE);
	}
	return EXIT_SUCCESS;
}

/* Waits until there may be a message, or stdout's reader has gone. False if the time runs out. */
static bool receiver_await(const struct receiver *receiver, uint64_t deadline)
{
	struct pollfd ready[] = { { .fd = receiver->fd, .events = POLLIN },
		                  { .fd = STDOUT_FILENO } };
	struct dgram_port_info info;

	if (poll(ready, ARRAY_SIZE(ready), deadline_left(deadline)) != 0)
		return true;

	/*
	 * A queued datagram has arrived in time, even if the broker has yet to deliver it. The
	 * flush comes first because, unlike the query, it does not wait for a broker that is down.
	 */
	return dgram_conn_flush(receiver->conn, DGRAM_CONFIRM, 0) == 0 &&
	       dgram_conn_port_info(receiver->conn, receiver->port, &info) == 0 && info.queued > 0;
}

/* Prints one datagram. Returns an exit code, and logs all failures except EXIT_TIMED_OUT. */
static int receiver_print_next(const struct receiver *receiver)
{
	uint64_t deadline = deadline_after(receiver->timeout);
	struct dgram_message message;

	for (;;) {
		int status = output_await();

		if (status != EXIT_SUCCESS)
			return status;

		taking = true;

		int result = dgram_conn_receive(receiver->conn, DGRAM_ANY, &message, 0, 0);
		int error = result < 0 ? errno : 0;
		bool taken = error == 0 && message.kind == DGRAM_DATAGRAM;

		if (taken)
			status = payload_print(message.data, receiver->hex);
		taking_end();

		if (taken)
			return status;
		if (error == 0 && message.kind == DGRAM_NOT_RESTORED)
			error = message.error;
		if (error != 0 && error != EAGAIN)
			return verb_fail(error, "cannot receive at port %" PRIu64, receiver->port);
		if (error == EAGAIN && !receiver_await(receiver, deadline))
			return EXIT_TIMED_OUT;
	}
}

static int receiver_run(const struct receiver *receiver)
{
	uint64_t printed = 0;
	int status;

	signals_catch();
	while ((status = receiver_print_next(receiver)) == EXIT_SUCCESS)
		if (++printed == receiver->count)
			break;

	if (status != EXIT_TIMED_OUT)
		return status;
	if (printed == 0)
		return verb_fail(ETIMEDOUT, "nothing came to port %" PRIu64, receiver->port);
	if (receiver->count == 0)
		return EXIT_SUCCESS;
	return verb_fail(ETIMEDOUT,
	                 "only %" PRIu64 " of %" PRIu64 " datagrams came to port %" PRIu64, printed,
	                 receiver->count, receiver->port);
}

int verb_receive(int argc, char **argv)
{
	struct receiver receiver = { .timeout = DGRAM_FOREVER };
	const struct option_spec options[] = {
		{ "count", "N", "stop after N datagrams, and leave the rest queued",
		  .number = &receiver.count, .least = 1, .most = UINT64_MAX },
		{ "timeout", "SECONDS", "stop when nothing has come for this long",
		  .milliseconds = &receiver.timeout },
		{ "hex", NULL, "print every byte in hexadecimal", .flag = &receiver.hex },
		{ 0 },
	};
	const struct usage usage = {
		.verb = "receive",
		.operands = "PORT",
		.summary = "Hold PORT, and print each datagram as one line.",
		.options = options,
		.least = 1,
		.most = 1,
	};

	receiver.port = verb_port(&usage, verb_parse(&usage, argc, argv).operands[0]);

	AUTO_DISCONNECT dgram_conn *conn = verb_connect();

	receiver.conn = conn;
	receiver.fd = dgram_conn_fd(conn);
	if (receiver.fd < 0 || dgram_conn_bind(conn, receiver.port, 0) < 0)
		return verb_fail(errno, "cannot hold port %" PRIu64, receiver.port);
	return receiver_run(&receiver);
}
