/*
 * The one reader of configuration files: INI, with sections and keys described by tables.
 *
 * A file reads the same with a byte-order mark, any line ending, indentation, and sections or keys
 * in any case. A comment starts at a # or ; that begins a line or follows a blank, except in
 * [section #]. Whatever else is not in the tables is an error, logged with the file, the line and
 * the cause.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "util/macros.h"

#define CONFIG_LINE_MAX 196           /* bytes, without indentation, comment and line ending */
#define CONFIG_FILE_MAX (1024 * 1024) /* bytes */
#define CONFIG_KEYS_MAX 32            /* in one section's table */

struct config;

/* The functions in these tables return 0, or the result of config_error(). */
struct config_key {
	const char *name;
	int (*set)(struct config *config, void *context, const char *value);
	bool repeats; /* may be given more than once in a section */
};

struct config_section {
	const char *name;
	const char *argument; /* what messages call the 7 in [port 7], or NULL */
	int (*begin)(struct config *config, void *context, const char *argument); /* may be NULL */
	const struct config_key *keys; /* ends with an entry without a name */
};

/* `sections` ends with an entry without a name. Returns 0, or -errno after logging why. */
int config_read(const char *path, const struct config_section *sections, void *context);

/* As config_read(), for text in memory. Messages name it as `path`. */
int config_parse(const char *path, const char *text, size_t size,
                 const struct config_section *sections, void *context);

/* These log with the file and line. An error returns -EINVAL. */
int config_error(struct config *config, const char *format, ...) PRINTF_LIKE(2, 3);
void config_warn(struct config *config, const char *format, ...) PRINTF_LIKE(2, 3);

/* The entry of the key being set. */
const struct config_key *config_key(const struct config *config);

/* These parse a value of the key being set, or log what it may be and return -EINVAL. */
int config_number(struct config *config, const char *value, uint64_t least, uint64_t most,
                  uint64_t *number);
int config_size(struct config *config, const char *value, uint64_t least, uint64_t most,
                uint64_t *size);
int config_seconds(struct config *config, const char *value, int *milliseconds);
