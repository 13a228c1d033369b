/*
 * A file that is written through memory, a window at a time, so that it takes little address space.
 *
 * Its blocks are allocated before they are touched, so a full disk is an error and not SIGBUS. If
 * the signal comes anyway, because somebody has cut the file short, the stores go to other memory
 * and the file is marked as broken.
 */
#pragma once

#include <signal.h>
#include <stddef.h>
#include <stdint.h>

#define MAPPED_WINDOW (8 << 20)
#define MAPPED_START 4096 /* how much of its start is always mapped */

struct mapped_file {
	int fd; /* -1 if it is closed */
	void *start;
	char *window;
	uint64_t window_offset;
	uint64_t allocated;
	volatile sig_atomic_t broken;
};

/* Says which files SIGBUS may be about. The array must last as long as the process. */
void mapped_files_guard(struct mapped_file *files, size_t count);

/* Takes over `fd`, and keeps the first `size` bytes. Returns 0, or -errno and closes the file. */
int mapped_file_open(struct mapped_file *file, int fd, uint64_t size);
void mapped_file_close(struct mapped_file *file);

/* Gives the memory at `offset`, and says how much of it there is. NULL and errno: there is none. */
char *mapped_file_reach(struct mapped_file *file, uint64_t offset, size_t *room);

/* Gives back all but the start. */
void mapped_file_empty(struct mapped_file *file);
