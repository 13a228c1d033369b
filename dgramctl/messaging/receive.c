/*
 * dgramctl receive.
 *
 * A datagram leaves its queue only when its line has been written, so a failed write loses nothing.
 * A stop signal is deferred from the write until then, so that the line is not printed again.
 */
#include <dgram/inspect.h>
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>

#include "dgramctl/common/watchdog.h"
#include "dgramctl/messaging/payload.h"
#include "dgramctl/verb.h"
#include "util/clock.h"
#include "util/process/signals.h"
#include "util/program/intake.h"

struct receiver {
	struct intake intake;
	int fd;
	uint64_t count; /* 0 for no end */
	uint64_t printed;
	int timeout;
	bool timed_out;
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

static int receiver_fail(const struct receiver *receiver, int error)
{
	return verb_fail(error, "cannot receive at port %" PRIu64, receiver->intake.port);
}

/* Waits until there may be a datagram, stdout's reader has gone, or the time is up. */
static int receiver_await(struct receiver *receiver, uint64_t deadline)
{
	struct pollfd ready[] = { { .fd = receiver->fd, .events = POLLIN },
		                  { .fd = STDOUT_FILENO } };
	struct dgram_port_info info;

	if (poll(ready, ARRAY_SIZE(ready), deadline_left(deadline)) != 0)
		return EXIT_SUCCESS;

	/* A queued datagram has arrived in time, even if the broker has yet to deliver it. */
	watchdog_start(0, "cannot tell whether more is queued");

	int result = dgram_conn_port_info(receiver->intake.conn, receiver->intake.port, &info);

	watchdog_stop();
	if (result < 0)
		return receiver_fail(receiver, errno);
	receiver->timed_out = info.queued == 0;
	return EXIT_SUCCESS;
}

static int receiver_consume(struct receiver *receiver)
{
	int result = intake_try_consume(&receiver->intake);

	if (result == -EAGAIN || result == -EINTR) {
		watchdog_start(receiver->timeout, "the last line may still be queued");
		result = intake_consume(&receiver->intake);
		watchdog_stop();
	}
	return result < 0 ? receiver_fail(receiver, -result) : EXIT_SUCCESS;
}

/* Prints the datagram that was peeked at, and any other that consuming it took from the queue. */
static int receiver_print(struct receiver *receiver)
{
	int status;

	taking = true;
	do {
		status = payload_print(receiver->intake.message.data, receiver->hex);
		if (status == EXIT_SUCCESS)
			status = receiver_consume(receiver);
		receiver->printed++;
	} while (status == EXIT_SUCCESS && receiver->intake.state == INTAKE_RECEIVED);
	taking_end();
	return status;
}

/* Prints a datagram, or sets `timed_out`. Returns an exit code. */
static int receiver_print_next(struct receiver *receiver)
{
	uint64_t deadline = deadline_after(receiver->timeout);
	int status = EXIT_SUCCESS;

	while (status == EXIT_SUCCESS && !receiver->timed_out) {
		status = verb_await_output();
		if (status != EXIT_SUCCESS)
			break;

		int result = intake_peek(&receiver->intake, 0);

		if (result == 0)
			return receiver_print(receiver);
		status = result == -EAGAIN ? receiver_await(receiver, deadline)
		                           : receiver_fail(receiver, -result);
	}
	return status;
}

static int receiver_run(struct receiver *receiver)
{
	uint64_t port = receiver->intake.port;

	signals_catch();
	while (!receiver->timed_out) {
		int status = receiver_print_next(receiver);

		if (status != EXIT_SUCCESS ||
		    (receiver->count > 0 && receiver->printed >= receiver->count))
			return status;
	}
	if (receiver->printed == 0)
		return verb_fail(ETIMEDOUT, "nothing came to port %" PRIu64, port);
	if (receiver->count == 0)
		return EXIT_SUCCESS;
	return verb_fail(ETIMEDOUT,
	                 "only %" PRIu64 " of %" PRIu64 " datagrams came to port %" PRIu64,
	                 receiver->printed, receiver->count, port);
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
	uint64_t port = verb_port(&usage, verb_parse(&usage, argc, argv).operands[0]);
	int left = receiver.timeout;
	AUTO_DISCONNECT dgram_conn *conn = verb_connect_within(&left);

	receiver.intake = (struct intake){ .conn = conn, .port = port };
	receiver.fd = dgram_conn_fd(conn);
	watchdog_start(left, "cannot hold the port");

	bool held = receiver.fd >= 0 && dgram_conn_bind(conn, port, 0) == 0;

	watchdog_stop();
	return held ? receiver_run(&receiver) : verb_fail(errno, "cannot hold port %" PRIu64, port);
}
