/*
 * Linked into a copy of dgram-jobs. A sync copies the file to the directory "disk", which so holds
 * what a power cut would leave. Whoever locks that directory holds up all syncs.
 */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <sys/stat.h>

#include "util/cleanup.h"

/* Opens the file anew, since `fd` may be for writing only. */
static int file_copy(int fd, int disk, off_t size)
{
	char path[64], target[PATH_MAX] = "";

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);

	AUTO_CLOSE int from = open(path, O_RDONLY | O_CLOEXEC);
	AUTO_CLOSE int to = openat(disk, ".part", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

	if (readlink(path, target, sizeof(target) - 1) < 0 ||
	    sendfile(to, from, NULL, (size_t)size) < 0)
		return -1;

	/* A file is created under another name, and renamed once it has been synced. */
	char *name = strrchr(target, '/') + 1, *suffix = strstr(name, ".new");

	if (suffix)
		*suffix = '\0';
	return renameat(disk, ".part", disk, name);
}

int fsync(int fd)
{
	AUTO_CLOSE int disk = open("disk", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	struct stat status;

	if (disk < 0 || flock(disk, LOCK_EX) < 0 || fstat(fd, &status) < 0)
		return -1;
	return S_ISREG(status.st_mode) ? file_copy(fd, disk, status.st_size) : 0;
}

int fdatasync(int fildes)
{
	return fsync(fildes);
}
