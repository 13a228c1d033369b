/*
 * What the three external agents share: the command line, the way to the gateway, and one form of
 * packet that can be typed. A request is a line, a command and its arguments, with any data after
 * the newline. Each gets one answer: a line that starts with "ok" or "error", and again any data.
 */
#pragma once

#include <stdio.h>

#include "util/program/config.h"
#include "util/program/options.h"

#define AGENT_LINE_MAX 8192      /* bytes in the first line of a request */
#define AGENT_RETRY_FIRST_MS 10  /* the pause between tries for the gateway doubles from this */
#define AGENT_RETRY_LAST_MS 2000 /* up to this */

struct request {
	char *arguments; /* the rest of the first line */
	const char *data;
	size_t size;
	int gateway; /* readable when another request waits */
	FILE *answer;
	const char *explanation; /* for an error, if there is more to say than its number does */
};

struct command {
	const char *name;
	/* Writes an answer and returns 0, or returns -errno, which replaces what it has written. */
	int (*run)(struct request *request);
};

struct agent {
	const char *id; /* unless --id gives another */
	struct usage usage;
	const struct command *commands; /* ends with an entry without a name */

	/* A configuration section beside [agent], or NULL, and the context for its setters. */
	const struct config_section *section;
	void *settings;

	/* Returns 0, or logs the cause and returns -errno. */
	int (*start)(char **operands);
};

/* Serves until SIGTERM or SIGINT, through any absence of the gateway. Returns the exit code. */
int agent_main(const struct agent *agent, int argc, char **argv);

/* Takes the next of the arguments, which is empty at their end. */
const char *request_word(struct request *request);

static inline int request_refuse(struct request *request, int error, const char *explanation)
{
	request->explanation = explanation;
	return -error;
}
