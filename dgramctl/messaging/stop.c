#include "dgramctl/messaging/stop.h"

#include <unistd.h>

#include "util/process/signals.h"

static volatile sig_atomic_t stop_signal;

static void on_alarm(int number)
{
	(void)number;
	stop_finish();
}

static void on_stop(int number)
{
	if (stop_signal)
		return;
	stop_signal = number;
	signal(SIGALRM, on_alarm);
	alarm(2 * STOP_GRACE_SECONDS);
	raise(SIGCHLD);
}

void stop_catch(void)
{
	signals_catch_stops(on_stop);
}

bool stop_is_wanted(void)
{
	return stop_signal != 0;
}

/* Only the first of each signal is caught, so this one has its default action again. */
void stop_finish(void)
{
	if (stop_signal)
		raise(stop_signal);
}
