/* Variables that release what they hold when they go out of scope. */
#pragma once

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define CLEANUP(function) __attribute__((cleanup(function)))
#define AUTO_FREE CLEANUP(free_pointer)
#define AUTO_CLOSE CLEANUP(fd_close)

static inline void free_pointer(void *pointer)
{
	free(*(void **)pointer);
}

/* Closes a descriptor unless it is -1, makes it -1, and leaves errno alone. */
static inline void fd_close(int *fd)
{
	int error = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = error;
}

static inline void fds_close(const int *fds, size_t count)
{
	for (size_t i = 0; i < count; i++)
		fd_close(&(int){ fds[i] });
}

/* Moves a descriptor out of a variable that would close it. */
static inline int fd_take(int *fd)
{
	int taken = *fd;

	*fd = -1;
	return taken;
}
