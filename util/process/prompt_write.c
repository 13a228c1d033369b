#include "util/process/prompt_write.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/portable.h"
#include "util/process/signals.h"

#ifndef sigev_notify_thread_id
#define sigev_notify_thread_id _sigev_un._tid /* older glibc lacks the documented name */
#endif

static void interrupt_on_signal(int number)
{
	(void)number;
}

/* Sends this thread SIGURG again and again, since the first may come before the write begins. */
static bool interrupt_start(timer_t *timer)
{
	const struct sigaction action = { .sa_handler = interrupt_on_signal };
	const struct timespec period = timespec_of(PROMPT_WRITE_MS * MILLISECOND);
	struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGURG };

	event.sigev_notify_thread_id = gettid();
	if (sigaction(SIGURG, &action, NULL) < 0 ||
	    timer_create(CLOCK_MONOTONIC, &event, timer) < 0)
		return false;
	timer_settime(*timer, 0, &(struct itimerspec){ period, period }, NULL);
	return true;
}

/* With SIGTTOU blocked, a terminal in "tostop" mode does not stop a background process. */
static ssize_t interrupted_write(int fd, const void *bytes, size_t size)
{
	sigset_t mask;
	timer_t timer;
	bool timed = interrupt_start(&timer);

	pthread_sigmask(SIG_BLOCK, SIGNALS(SIGTTOU), &mask);
	pthread_sigmask(SIG_UNBLOCK, SIGNALS(SIGURG), NULL);

	ssize_t written = write(fd, bytes, size);

	if (timed)
		timer_delete(timer);
	pthread_sigmask(SIG_SETMASK, &mask, NULL);
	return written;
}

/*
 * Only a socket takes a flag for one write. For the rest, poll() is not enough: the room may be
 * less than `size`, or another process may use it first.
 */
size_t prompt_write(int fd, const void *bytes, size_t size)
{
	struct pollfd room = { .fd = fd, .events = POLLOUT };
	ssize_t written = send(fd, bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);

	if (written < 0 && errno != EAGAIN && TEMP_FAILURE_RETRY(poll(&room, 1, 0)) > 0 &&
	    room.revents == POLLOUT)
		written = interrupted_write(fd, bytes, size);
	return written < 0 ? 0 : (size_t)written;
}
