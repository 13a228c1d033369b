/*
 * Blocking input and output on inherited descriptors. These go on through signals, and wait even
 * if another program has made the descriptor non-blocking.
 */
#pragma once

#include <stddef.h>
#include <sys/types.h>

/* Returns how many bytes came, 0 at the end, or -errno. */
ssize_t io_read(int fd, void *bytes, size_t room);

/* The same, but stops only at the end or when there is no more room. */
ssize_t io_read_all(int fd, void *bytes, size_t room);

/* Returns 0 or -errno. */
int io_write_all(int fd, const void *bytes, size_t size);

/*
 * Occupies any of the three standard descriptors that is closed, with one that fails when used.
 * Otherwise the bus connection could take its number, and be written to as if it were stdout.
 */
void io_reserve_standard(void);
