/* Strings and files without bookkeeping: whatever these return lives until the test ends. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "util/macros.h"

/* Takes over memory from malloc(), such as a listing, and returns it. */
void *keep(void *memory);

const char *text_format(const char *format, ...) PRINTF_LIKE(1, 2);

/* How often `part` occurs in `text`. */
size_t text_count(const char *text, const char *part);

/* The absolute path of a name in the working directory. */
const char *working_path(const char *name);

const char *file_read(const char *path);
void file_write(const char *path, const char *text);
bool file_exists(const char *path);

/* How many entries a directory has, hidden ones included. */
size_t directory_size(const char *path);
