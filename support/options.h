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

#include "base/macros.h"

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

	/* Or else this sees each value. It returns NULL, or a complaint such as "must be ...". */
	const char *(*each)(void *context, const char *name, const char *text);
	void *context;
};

struct usage {
	const char *verb;     /* what follows the program's name, or NULL */
	const char *operands; /* such as "PORT [TEXT]", or NULL */
	const char *summary;
	const struct option_spec *options; /* ends with an entry without a name; may be NULL */
	int least, most;                   /* how many operands */
	bool options_first;                /* the first operand ends the options */
	void (*more_help)(void);           /* prints the end of --help; may be NULL */
};

struct arguments {
	const char *socket; /* NULL without --socket */
	char **operands;    /* ends with NULL */
	int count;
};

/* Reorders argv. Returns only if the program should go on. */
struct arguments options_parse(const struct usage *usage, int argc, char **argv);

/* Reports a mistake that the table could not describe. */
noreturn void usage_error(const struct usage *usage, const char *format, ...) PRINTF_LIKE(2, 3);

/* An operand's value, or a usage error that calls it `what` and says what it may be. */
uint64_t usage_number(const struct usage *usage, const char *what, const char *text, uint64_t least,
                      uint64_t most);
struct dgram_address usage_address(const struct usage *usage, const char *what, const char *text);
