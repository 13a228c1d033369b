/* Waiting for a thread that may be stuck. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

#include "util/clock.h"

/* Returns whether `thread` ended, and was joined, within `timeout` milliseconds. */
static inline bool thread_join_within(pthread_t thread, int timeout)
{
	struct timespec until =
		timespec_of(clock_read(CLOCK_REALTIME) + (uint64_t)timeout * MILLISECOND);

	return pthread_timedjoin_np(thread, NULL, &until) == 0;
}
