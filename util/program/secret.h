/* A secret that two programs share. It is kept in a file of one line, and is never logged. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define SECRET_MAX 256 /* bytes */

struct secret {
	size_t size;            /* 0 for none */
	char bytes[SECRET_MAX]; /* padded with zeros */
};

/* Drops a byte-order mark and the line ending. Returns NULL, or an error message. */
const char *secret_read(struct secret *secret, const char *path);

/* Compares in a time that depends on `size` alone. */
bool secret_matches(const struct secret *secret, const char *offered, size_t size);
