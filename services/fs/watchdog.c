#include "services/fs/watchdog.h"

#include <signal.h>
#include <stddef.h>
#include <sys/time.h>

static void watchdog_bark(int number)
{
	(void)number;
}

void watchdog_install(void)
{
	const struct sigaction action = { .sa_handler = watchdog_bark, .sa_flags = SA_RESTART };

	sigaction(SIGALRM, &action, NULL);
}

void watchdog_start(void)
{
	const struct itimerval timer = { .it_value.tv_usec = WATCHDOG_PATIENCE_MS * 1000L,
		                         .it_interval.tv_usec = 1000 };

	setitimer(ITIMER_REAL, &timer, NULL);
}

void watchdog_stop(void)
{
	setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL);
}
