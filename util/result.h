/* Inside the libraries a failure is -errno. These end a public function, which must set errno. */
#pragma once

#include <errno.h>
#include <stddef.h>
#include <sys/types.h>

static inline int fail_with(int error)
{
	errno = error;
	return -1;
}

static inline int public_result(int result)
{
	return result < 0 ? fail_with(-result) : result;
}

static inline ssize_t public_size(ssize_t result)
{
	return result < 0 ? fail_with((int)-result) : result;
}

static inline void *public_failure(int result)
{
	errno = -result;
	return NULL;
}
