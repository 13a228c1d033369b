/*
 * What the verbs share: their command line, the way to the bus, and what to say when it fails.
 *
 * A verb gets its arguments as main() does and returns the exit code. Data goes to stdout, and
 * everything else to the log.
 */
#pragma once

#include <dgram/conn.h>
#include <stdlib.h>

#include "dgramctl/verb_table.h"
#include "util/cleanup.h"
#include "util/program/options.h"

/* Beside EXIT_SUCCESS, EXIT_FAILURE and EXIT_USAGE. Scripts rely on these numbers. */
enum {
	EXIT_TIMED_OUT = 3,
	EXIT_BUSY = 4,
	EXIT_NO_BROKER = 5,
};

struct verb {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *summary;
};

/* What an errno means to a verb. A table of these ends with a zeroed entry. */
struct error_hint {
	int error;
	int status;
	const char *text;
};

/* Runs one of a family's verbs, which end with an entry without a name. NULL is dgramctl itself. */
int verbs_dispatch(const char *family, const char *summary, const struct verb *verbs, int argc,
                   char **argv);

/* As options_parse(), but remembers --socket, which may also have come before the verb. */
struct arguments verb_parse(const struct usage *usage, int argc, char **argv);

/* The options that several verbs have. */
static inline struct option_spec option_timeout(int *milliseconds)
{
	return (struct option_spec){ "timeout", "SECONDS", "give up after this long",
		                     .milliseconds = milliseconds };
}

static inline struct option_spec option_json(bool *json)
{
	return (struct option_spec){ "json", NULL, "print JSON instead of a table", .flag = json };
}

/* An operand that names a port on this machine. */
uint64_t verb_port(const struct usage *usage, const char *text);

#define AUTO_DISCONNECT CLEANUP(verb_disconnect)

/* Connects, or says why it cannot and exits. */
dgram_conn *verb_connect(void);
void verb_disconnect(dgram_conn **conn);

/*
 * Logs what could not be done, the cause that a library call gave as `error`, and the next step.
 * Returns the exit code for it. The verb's own `hints`, if it has any, come first.
 */
int verb_explain(const struct error_hint *hints, int error, const char *format, ...)
	PRINTF_LIKE(3, 4);
#define verb_fail(error, ...) verb_explain(NULL, error, __VA_ARGS__)

/* The same for stdin and stdout. */
int verb_fail_to_read(int error);
int verb_fail_to_write(int error);
