#include "services/link/attempt.h"

#include <signal.h>
#include <stdio.h>

#include "services/link/nats_conn.h"
#include "util/clock.h"
#include "util/program/thread.h"

#define INTERRUPT_SIGNAL SIGURG /* ignored by default, so a stray one stays harmless */
#define INTERRUPT_TRIES 10      /* a signal is lost on a thread that is between two reads */
#define INTERRUPT_WAIT_MS 10

static const struct attempt_result overdue = {
	.status = NATS_TIMEOUT,
	.cause = "the name lookup or the TLS handshake took over " STRINGIFY(ATTEMPT_MS) " ms",
};

static void on_interrupt(int number)
{
	(void)number;
}

/* Without SA_RESTART, the signal makes a blocking read or write of this thread fail. */
static void interrupts_allow(void)
{
	sigset_t signals;

	sigaction(INTERRUPT_SIGNAL, &(struct sigaction){ .sa_handler = on_interrupt }, NULL);
	sigemptyset(&signals);
	sigaddset(&signals, INTERRUPT_SIGNAL);
	pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
}

static void attempt_disconnect(struct attempt *attempt)
{
	natsConnection_Destroy(attempt->connection);
	attempt->connection = NULL;
}

static void *attempt_connect(void *context)
{
	struct attempt *attempt = context;

	interrupts_allow();
	attempt->status = natsConnection_Connect(&attempt->connection, attempt->options);
	snprintf(attempt->cause, sizeof(attempt->cause), "%s", nats_conn_error(attempt->status));
	if (clock_now() >= attempt->deadline)
		attempt_disconnect(attempt);
	nats_ReleaseThreadMemory();
	return NULL;
}

/* Returns whether the thread ended within `timeout` milliseconds. */
static bool attempt_join(struct attempt *attempt, int timeout)
{
	attempt->running = !thread_join_within(attempt->thread, timeout);
	return !attempt->running;
}

bool attempt_is_over(struct attempt *attempt)
{
	for (int i = 0; attempt->running && i < INTERRUPT_TRIES; i++) {
		pthread_kill(attempt->thread, INTERRUPT_SIGNAL);
		if (attempt_join(attempt, INTERRUPT_WAIT_MS))
			attempt_disconnect(attempt);
	}
	return !attempt->running;
}

struct attempt_result attempt_run(struct attempt *attempt, natsOptions *options)
{
	if (!attempt_is_over(attempt))
		return overdue;
	*attempt = (struct attempt){ .options = options, .deadline = deadline_after(ATTEMPT_MS) };
	if (pthread_create(&attempt->thread, NULL, attempt_connect, attempt) != 0)
		return (struct attempt_result){ NULL, NATS_SYS_ERROR, "cannot start a thread" };
	if (attempt_join(attempt, ATTEMPT_MS) &&
	    (attempt->connection || attempt->status != NATS_OK))
		return (struct attempt_result){ attempt->connection, attempt->status,
			                        attempt->cause };
	attempt_is_over(attempt);
	return overdue;
}
