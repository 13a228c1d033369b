/*
 * The command line of every program and verb, described by a table.
 *
 * --help, --version and --socket come with it. Options may stand before or after operands, a
 * negative number is an operand, and so is everything after "--". A mistake is reported in one
 * form everywhere and ends the program with EXIT_USAGE.
 */
#pragma once

#include <dgram/conn.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdnoreturn.h>

#include "util/macros.h"

#define EXIT_USAGE 2
#define OPTIONS_MAX 32 /* in one table */
#define OPERANDS_ANY INT_MAX

/* One option. Set exactly one of the pointers: it gives the type, and receives the value. */
struct option_spec {
	const char *name;  /* without the dashes */
	const char *value; /* what help calls the value, such as "FILE"; NULL for a flag */
	const char *help;

	bool *flag;
	const char **text; /* never empty */
	int *milliseconds; /* typed as seconds */
	struct dgram_address *address;
	uint64_t *number; /* from `least` to `most` */
	uint64_t least, most;

	/* Or a function called for each value. It returns NULL, or a complaint: "must be ...". */
	const char *(*each)(void *context, const char *name, const char *text);
	void *context;
};

struct usage {
	const char *verb;     /* what follows the program's name, or NULL */
	const char *operands; /* such as "PORT [TEXT]", or NULL */
	const char *summary;
	const struct option_spec *options; /* ends with an entry without a name; may be NULL */
	int least, most;                   /* how many operands */
	int command_at;                    /* options end at this operand, counted from 1 */
	const char *section;               /* if set, there is --config; see option_file.h */
	void (*more_help)(void);           /* prints the end of --help; may be NULL */
};

struct arguments {
	const char *socket; /* NULL without --socket */
	const char *config; /* NULL without --config */
	char **operands;    /* ends with NULL */
	int count;
	const char *given[OPTIONS_MAX]; /* the last value of each option in the table, or NULL */
};

/* Reorders argv. Returns only if the program should go on. */
struct arguments options_parse(const struct usage *usage, int argc, char **argv);

/* Sets the option from `text`, which for a flag is yes or no. Returns what `each` would. */
const char *option_store(const struct option_spec *spec, const char *text);

/* Reports a mistake that the table could not describe. */
noreturn void usage_error(const struct usage *usage, const char *format, ...) PRINTF_LIKE(2, 3);

/* Parses an address operand, or exits with a usage error that calls the operand `what`. */
struct dgram_address usage_address(const struct usage *usage, const char *what, const char *text);
