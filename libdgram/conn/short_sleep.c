/*
 * Sleeping in recv() itself, which makes a round trip a fifth shorter than poll() and then recv().
 *
 * It has two faults, so it is only for a process with one thread, and only while packets follow one
 * another briskly. Nothing but a packet, a signal or the socket's timeout ends it. And with that
 * timeout, which is what makes SA_RESTART handlers end it, a mere stop and SIGCONT end it too.
 */
#include <fcntl.h>
#include <signal.h>

#include "libdgram/conn/conn.h"

#define RECV_TIMEOUT (8 * MILLISECOND)
#define SHORT_SLEEP MILLISECOND /* a sleep shorter than this is brisk */
#define SHORT_SLEEPS 8          /* so many in a row begin the listening */

int short_sleep_prepare(int socket)
{
	struct timeval limit = { .tv_usec = RECV_TIMEOUT };

	/* Every other use of the socket passes MSG_DONTWAIT. */
	if (setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit)) < 0 ||
	    fcntl(socket, F_SETFL, 0) < 0)
		return -errno;
	return 0;
}

void short_sleep_note(dgram_conn *conn, uint64_t length)
{
	unsigned *in_a_row = &conn->waiting.short_sleeps;

	*in_a_row = length < SHORT_SLEEP ? MIN(*in_a_row + 1, SHORT_SLEEPS) : 0;
}

bool short_sleep_suits(const dgram_conn *conn, uint64_t until)
{
	return conn->waiting.short_sleeps == SHORT_SLEEPS && SINGLE_THREADED &&
	       conn_connected(conn) && conn->output.state == FLOWING && conn->fetches == 0 &&
	       (until == NEVER || until >= clock_now() + RECV_TIMEOUT);
}

/* If not, an EINTR came from being stopped. Handlers for faults do not run during a system call. */
static bool process_has_handlers(void)
{
	const uint32_t faults = 1U << SIGILL | 1U << SIGTRAP | 1U << SIGABRT | 1U << SIGBUS |
	                        1U << SIGFPE | 1U << SIGSEGV | 1U << SIGSYS;
	struct sigaction action;

	for (int number = 1; number < NSIG; number++) {
		if ((number < 32 && faults >> number & 1) || sigaction(number, NULL, &action) < 0)
			continue;
		/* A handler that runs only once leaves just its flag behind. */
		if ((action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN) ||
		    (unsigned)action.sa_flags & SA_RESETHAND)
			return true;
	}
	return false;
}

int short_sleep(dgram_conn *conn)
{
	pollable_update(conn);
	pthread_mutex_unlock(&conn->mutex);

	ssize_t size = recv(conn->connection.socket, conn->input, INPUT_SIZE, MSG_TRUNC);
	int error = size < 0 ? errno : 0;

	pthread_mutex_lock(&conn->mutex);
	if (error == EINTR)
		return process_has_handlers() ? -EINTR : 0;
	if (error == EAGAIN)
		conn->waiting.short_sleeps = 0;
	input_take(conn, size, error);
	return 0;
}
