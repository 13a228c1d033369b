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

#define LISTEN_TIME (8 * MILLISECOND)
#define BRISK_SLEEP MILLISECOND /* a sleep shorter than this is brisk */
#define BRISK_SLEEPS 8          /* so many in a row begin the listening */

int listen_prepare(int socket)
{
	struct timeval limit = { .tv_usec = LISTEN_TIME };

	/* Every other use of the socket passes MSG_DONTWAIT. */
	if (setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit)) < 0 ||
	    fcntl(socket, F_SETFL, 0) < 0)
		return -errno;
	return 0;
}

void listen_note_sleep(dgram_conn *conn, uint64_t length)
{
	unsigned *brisk = &conn->waiting.brisk_sleeps;

	*brisk = length < BRISK_SLEEP ? MIN(*brisk + 1, BRISK_SLEEPS) : 0;
}

bool listen_suits(const dgram_conn *conn, uint64_t until)
{
	return conn->waiting.brisk_sleeps == BRISK_SLEEPS && SINGLE_THREADED &&
	       conn_attached(conn) && conn->output.state == FLOWING && conn->fetches == 0 &&
	       (until == NEVER || until >= clock_now() + LISTEN_TIME);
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

int listen_sleep(dgram_conn *conn)
{
	pollable_update(conn);
	pthread_mutex_unlock(&conn->mutex);

	ssize_t size = recv(conn->attachment.socket, conn->input, INPUT_SIZE, MSG_TRUNC);
	int error = size < 0 ? errno : 0;

	pthread_mutex_lock(&conn->mutex);
	if (error == EINTR)
		return process_has_handlers() ? -EINTR : 0;
	if (error == EAGAIN)
		conn->waiting.brisk_sleeps = 0;
	input_take(conn, size, error);
	return 0;
}
