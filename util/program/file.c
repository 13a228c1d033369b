#include "util/program/file.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "util/cleanup.h"

int mapping_open(struct mapping *mapping, int fd)
{
	struct stat status;

	*mapping = (struct mapping){ 0 };
	if (fstat(fd, &status) < 0)
		return -errno;
	if (!S_ISREG(status.st_mode))
		return S_ISDIR(status.st_mode) ? -EISDIR : -EINVAL;
	if (status.st_size == 0)
		return 0;
	if (status.st_size > SSIZE_MAX)
		return -EFBIG;

	void *bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);

	if (bytes == MAP_FAILED)
		return -errno;
	*mapping = (struct mapping){ bytes, (size_t)status.st_size };
	return 0;
}

void mapping_close(struct mapping *mapping)
{
	if (mapping->bytes)
		munmap(mapping->bytes, mapping->size);
	*mapping = (struct mapping){ 0 };
}

static int file_write_new(int directory, const char *name, void (*fill)(FILE *, void *),
                          void *context)
{
	int fd = openat(directory, name, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
	                0600);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "w");

	if (!file) {
		fd_close(&fd);
		return -errno;
	}
	errno = EIO;
	fill(file, context);

	int result = fflush(file) != 0 || ferror(file) || fsync(fd) < 0 ? -errno : 0;

	return fclose(file) != 0 && result == 0 ? -errno : result;
}

int file_commit(int directory, const char *draft, const char *name, int result)
{
	if (result == 0 &&
	    (renameat(directory, draft, directory, name) < 0 || fsync(directory) < 0))
		result = -errno;
	if (result < 0)
		unlinkat(directory, draft, 0);
	return result;
}

int file_replace(int directory, const char *name, void (*fill)(FILE *file, void *context),
                 void *context)
{
	char draft[NAME_MAX + 1];

	snprintf(draft, sizeof(draft), "%s.new", name);
	return file_commit(directory, draft, name, file_write_new(directory, draft, fill, context));
}

bool file_is_at(int fd, const char *path)
{
	struct stat opened, named;

	return fstat(fd, &opened) == 0 && lstat(path, &named) == 0 && file_same(&opened, &named);
}

void boot_identify(char boot[BOOT_ID_SIZE])
{
	AUTO_CLOSE int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);

	if (fd < 0 || read(fd, boot, BOOT_ID_SIZE) != BOOT_ID_SIZE)
		memset(boot, 0, BOOT_ID_SIZE);
}

void mapping_print(FILE *file, void *context)
{
	const struct mapping *mapping = context;

	fwrite(mapping->bytes, 1, mapping->size, file);
}
