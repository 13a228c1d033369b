/* How the helpers for names, locks and agents end a public call. */
#pragma once

#include <errno.h>
#include <sys/types.h>

/* Turns -errno into -1 and errno, and passes any other result on. */
static inline ssize_t outcome_of(ssize_t result)
{
	if (result >= 0)
		return result;
	errno = (int)-result;
	return -1;
}
