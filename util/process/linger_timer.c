#include "util/process/linger_timer.h"

#include <signal.h>
#include <stdbool.h>
#include <sys/time.h>

#include "util/cleanup.h"
#include "util/clock.h"
#include "util/invariant.h"

static bool running;

static void linger_timer_on_signal(int number)
{
	(void)number;
}

static void linger_timer_install(void)
{
	struct sigaction action = { .sa_handler = linger_timer_on_signal, .sa_flags = SA_RESTART };

	sigaddset(&action.sa_mask, SIGALRM);
	sigaction(SIGALRM, &action, NULL);
	sigprocmask(SIG_UNBLOCK, &action.sa_mask, NULL);
}

static void linger_timer_start_after(uint64_t delay)
{
	static bool installed;
	const struct itimerval timer = {
		.it_value = timeval_of(delay),
		.it_interval = timeval_of(LINGER_TIMER_STEP_US),
	};

	invariant(!running);
	running = true;
	if (!installed)
		linger_timer_install();
	installed = true;
	setitimer(ITIMER_REAL, &timer, NULL);
}

void linger_timer_start(void)
{
	linger_timer_start_after(LINGER_TIMER_STEP_US);
}

void linger_timer_start_turn(void)
{
	linger_timer_start_after(LINGER_TIMER_TURN_MS * MILLISECOND);
}

void linger_timer_stop(void)
{
	running = false;
	setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL);
}

void fds_close_promptly(const int *fds, size_t count)
{
	if (count == 0)
		return;
	linger_timer_start();
	fds_close(fds, count);
	linger_timer_stop();
}

void fd_close_promptly(int fd)
{
	fds_close_promptly(&fd, 1);
}
