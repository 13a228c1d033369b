#include "util/program/io.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <unistd.h>

/* After a failed read or write: whether to retry. For EAGAIN, first waits until `fd` is ready. */
static bool worth_retrying(int fd, short events)
{
	struct pollfd ready = { .fd = fd, .events = events };

	if (errno == EAGAIN && poll(&ready, 1, -1) > 0)
		return true;
	return errno == EINTR;
}

ssize_t io_read(int fd, void *bytes, size_t room)
{
	ssize_t size;

	while ((size = read(fd, bytes, room)) < 0)
		if (!worth_retrying(fd, POLLIN))
			return -errno;
	return size;
}

ssize_t io_read_all(int fd, void *bytes, size_t room)
{
	size_t done = 0;
	ssize_t size = 0;

	while (done < room && (size = io_read(fd, (char *)bytes + done, room - done)) > 0)
		done += (size_t)size;
	return size < 0 ? size : (ssize_t)done;
}

int io_write_all(int fd, const void *bytes, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t written = write(fd, (const char *)bytes + done, size - done);

		if (written >= 0)
			done += (size_t)written;
		else if (!worth_retrying(fd, POLLOUT))
			return -errno;
	}
	return 0;
}

void io_reserve_standard(void)
{
	/* open() returns the lowest free number, which is the one just found closed. */
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 &&
		    open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
			return;
}
