/*
 * One run of the command of serve. Starting it and giving it its input are separate steps, so that
 * a request can stay queued until the command is known to run.
 */
#pragma once

#include <dgram/conn.h>
#include <signal.h>
#include <stdbool.h>

#define COMMAND_OUTPUT_MAX 65536 /* bytes read from the command; it gets SIGPIPE if it goes on */
#define COMMAND_LINGER_MS 250    /* how long output is read after the command has ended */
#define COMMAND_RETRY_MS 500     /* between attempts to start a command that cannot be */

struct command {
	/* Set by the caller, before command_prepare(). */
	char *const *words;
	const char *socket;

	sigset_t inherited; /* the signal mask that the command gets */
	int endings;        /* a signalfd for SIGCHLD */

	/* Of the latest run. */
	pid_t pid;
	int input[2];
	int output;
	int status; /* from waitpid() */
	size_t size;
	char text[COMMAND_OUTPUT_MAX];
	bool input_unread;
};

/* All that return a number return 0 or -errno. This one is called once. */
int command_prepare(struct command *command);

/* Succeeds only if the exec did. Then either command_abort() or the other two must follow. */
int command_start(struct command *command, const struct dgram_stamp *sender);
void command_abort(struct command *command);

/* Gives the command all of its input, which must be no longer than PIPE_BUF. */
void command_feed(struct command *command, const char *input, size_t size);

/* Reads the output, and waits for the end. */
int command_finish(struct command *command);
