#include "broker/io/mapped_file.h"

#include <fcntl.h>
#include <stdbool.h>
#include <sys/mman.h>

#include "util/cleanup.h"
#include "util/macros.h"

#define GROWTH_MAX (1 << 20) /* a file grows by an eighth, up to this */

static struct mapped_file *guarded;
static size_t guarded_count;

static bool mapping_replace(void *mapping, size_t size, const void *address)
{
	return mapping && (uintptr_t)address - (uintptr_t)mapping < size &&
	       mmap(mapping, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED,
	            -1, 0) != MAP_FAILED;
}

static void mapped_files_on_fault(int number, siginfo_t *info, void *context)
{
	(void)context;
	for (struct mapped_file *file = guarded; file < guarded + guarded_count; file++) {
		if (mapping_replace(file->start, MAPPED_START, info->si_addr) ||
		    mapping_replace(file->window, MAPPED_WINDOW, info->si_addr)) {
			file->broken = true;
			return;
		}
	}
	signal(number, SIG_DFL);
	raise(number);
}

void mapped_files_guard(struct mapped_file *files, size_t count)
{
	guarded = files;
	guarded_count = count;
	sigaction(SIGBUS,
	          &(struct sigaction){ .sa_sigaction = mapped_files_on_fault,
	                               .sa_flags = SA_SIGINFO },
	          NULL);
}

static void *mapped_file_map(const struct mapped_file *file, uint64_t offset, size_t size)
{
	void *mapping =
		mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file->fd, (off_t)offset);

	return mapping == MAP_FAILED ? NULL : mapping;
}

static void mapped_file_unmap_window(struct mapped_file *file)
{
	if (file->window)
		munmap(file->window, MAPPED_WINDOW);
	file->window = NULL;
}

static int mapped_file_allocate(struct mapped_file *file, uint64_t more)
{
	int error;

	do
		error = posix_fallocate(file->fd, (off_t)file->allocated, (off_t)more);
	while (error == EINTR);
	if (error == 0)
		file->allocated += more;
	return -error;
}

int mapped_file_open(struct mapped_file *file, int fd, uint64_t size)
{
	*file = (struct mapped_file){ .fd = fd, .allocated = size / MAPPED_START * MAPPED_START };

	int result = ftruncate(fd, (off_t)size) < 0 ? -errno : 0;

	if (result == 0 && (size == 0 || file->allocated < size))
		result = mapped_file_allocate(file, MAPPED_START);
	if (result == 0 && !(file->start = mapped_file_map(file, 0, MAPPED_START)))
		result = -errno;
	if (result < 0)
		mapped_file_close(file);
	return result;
}

void mapped_file_close(struct mapped_file *file)
{
	mapped_file_unmap_window(file);
	if (file->start)
		munmap(file->start, MAPPED_START);
	fd_close(&file->fd);
	*file = (struct mapped_file){ .fd = -1 };
}

char *mapped_file_reach(struct mapped_file *file, uint64_t offset, size_t *room)
{
	uint64_t window_offset = offset / MAPPED_WINDOW * MAPPED_WINDOW;
	uint64_t growth = MIN(offset / 8 / MAPPED_START * MAPPED_START + MAPPED_START, GROWTH_MAX);
	int result = offset < file->allocated ? 0 : mapped_file_allocate(file, growth);

	if (result < 0) {
		errno = -result;
		return NULL;
	}
	if (window_offset != file->window_offset)
		mapped_file_unmap_window(file);
	if (!file->window && !(file->window = mapped_file_map(file, window_offset, MAPPED_WINDOW)))
		return NULL;
	file->window_offset = window_offset;
	*room = (size_t)(MIN(file->allocated, window_offset + MAPPED_WINDOW) - offset);
	return file->window + (offset - window_offset);
}

void mapped_file_empty(struct mapped_file *file)
{
	mapped_file_unmap_window(file);
	if (file->allocated > MAPPED_START && ftruncate(file->fd, MAPPED_START) == 0)
		file->allocated = MAPPED_START;
}
