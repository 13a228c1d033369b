/* Time for deadlines: microseconds on the monotonic clock. */
#pragma once

#include <limits.h>
#include <stdint.h>
#include <sys/time.h>
#include <time.h>

#define MILLISECOND UINT64_C(1000)
#define SECOND (1000 * MILLISECOND)
#define NEVER UINT64_MAX

static inline uint64_t clock_read(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec / 1000;
}

static inline uint64_t clock_now(void)
{
	return clock_read(CLOCK_MONOTONIC);
}

static inline struct timespec timespec_of(uint64_t time)
{
	return (struct timespec){ (time_t)(time / SECOND), (long)(time % SECOND * 1000) };
}

static inline struct timeval timeval_of(uint64_t time)
{
	return (struct timeval){ (time_t)(time / SECOND), (suseconds_t)(time % SECOND) };
}

/* When a timeout in milliseconds runs out. A negative one never does. */
static inline uint64_t deadline_after(int timeout)
{
	return timeout < 0 ? NEVER : clock_now() + (uint64_t)timeout * MILLISECOND;
}

/* The timeout that is left, rounded up, as poll(2) and the handle API take it. */
static inline int deadline_left(uint64_t deadline)
{
	if (deadline == NEVER)
		return -1;

	uint64_t now = clock_now();
	uint64_t left = deadline > now ? (deadline - now + MILLISECOND - 1) / MILLISECOND : 0;

	return left > INT_MAX ? INT_MAX : (int)left;
}
