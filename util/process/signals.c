#include "util/process/signals.h"

#include <unistd.h>

#include <errno.h>
#include <stddef.h>

#include "util/clock.h"
#include "util/macros.h"

const sigset_t *signals_fill(sigset_t *signals, const int *numbers)
{
	sigemptyset(signals);
	for (; *numbers; numbers++)
		sigaddset(signals, *numbers);
	return signals;
}

void signals_block_for_waiting(const sigset_t *signals, sigset_t *inherited)
{
	sigset_t blocked = *signals;

	/* Logging to a closed pipe, or from the background, must not prevent the cleanup. */
	sigaddset(&blocked, SIGPIPE);
	sigaddset(&blocked, SIGTTOU);
	sigprocmask(SIG_BLOCK, &blocked, inherited);
	signal(SIGCHLD, SIG_DFL); /* an inherited SIG_IGN would discard exit statuses */
}

int signal_await(const sigset_t *signals, siginfo_t *info, uint64_t deadline)
{
	int number;

	/* Being stopped and continued interrupts the wait, even with no handler. */
	do {
		int left = deadline_left(deadline);
		const struct timespec timeout = timespec_of((uint64_t)left * MILLISECOND);

		number = sigtimedwait(signals, info, left < 0 ? NULL : &timeout);
	} while (number < 0 && errno == EINTR);
	return number < 0 ? 0 : number;
}

bool signal_is_ignored(int number)
{
	struct sigaction action;

	return sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

void signals_catch_stops(void (*handler)(int number))
{
	static const int numbers[] = { STOP_SIGNALS };
	const struct sigaction action = { .sa_handler = handler, .sa_flags = (int)SA_RESETHAND };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		if (!signal_is_ignored(numbers[i]))
			sigaction(numbers[i], &action, NULL);
}

void signals_defer_stops(void)
{
	if (getpid() == 1)
		sigprocmask(SIG_BLOCK, SIGNALS(STOP_SIGNALS), NULL);
}

void signals_allow_stops(void)
{
	if (getpid() == 1)
		sigprocmask(SIG_UNBLOCK, SIGNALS(STOP_SIGNALS), NULL);
}
