#include "libdgram/conn/short_sleep.h"

#include <fcntl.h>
#include <signal.h>

#include "libdgram/conn/input.h"
#include "libdgram/conn/pollable.h"

#define RECV_TIMEOUT (8 * MILLISECOND)
#define SHORT_SLEEP MILLISECOND /* a sleep counts as short below this */
#define SHORT_SLEEPS 8          /* after so many in a row, the handle sleeps in recv() */

int short_sleep_prepare(int socket)
{
	struct timeval limit = timeval_of(RECV_TIMEOUT);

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
	       conn_connected(conn) && conn->output.state == FLOWING && !conn_expects_fds(conn) &&
	       (until == NEVER || until >= clock_now() + RECV_TIMEOUT);
}

/* Without a handler, EINTR means a stop and SIGCONT. A handler for faults cannot be the cause. */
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

	ssize_t size = recv(conn_socket(conn), conn->input, INPUT_SIZE, MSG_TRUNC);
	int error = size < 0 ? errno : 0;

	pthread_mutex_lock(&conn->mutex);
	if (error == EINTR)
		return process_has_handlers() ? -EINTR : 0;
	if (error == EAGAIN)
		conn->waiting.short_sleeps = 0;
	input_take(conn, size, error);
	return 0;
}
