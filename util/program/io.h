/*
 * Blocking input and output on inherited descriptors. These retry after a signal, and wait even if
 * another program has made the descriptor non-blocking.
 */
#pragma once

#include <stddef.h>
#include <sys/types.h>

/* Returns how many bytes came, 0 at the end, or -errno. */
ssize_t io_read(int fd, void *bytes, size_t room);

/* As io_read(), but reads until the end of the input or until `room` is full. */
ssize_t io_read_all(int fd, void *bytes, size_t room);

/* Returns 0 or -errno. */
int io_write_all(int fd, const void *bytes, size_t size);

/*
 * Fills each closed standard descriptor with a descriptor that fails when used. Otherwise the bus
 * connection could get that number, and be written to as if it were stdout.
 */
void io_reserve_standard(void);
