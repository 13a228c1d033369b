/*
 * dgram-grant is two processes. The one that the user starts stays outside and serves the files.
 * The other is the sandbox's init, which has no more rights than the command. It starts the
 * command, passes signals on, and serves the executable object, so that the programs which that
 * runs are in the same sandbox.
 */
#pragma once

#include <stdbool.h>

#define EXIT_NOT_RUN 125 /* as in env(1) and timeout(1) */

#define SANDBOX_OWN "/run/dgram-grant" /* where our own files appear in the sandbox */
#define SANDBOX_INIT_PATH "/run/dgram-grant/dgram-grant"

/* The init's descriptors, after the standard three. The command inherits only FD_COMMAND. */
enum {
	FD_COMMAND = 3, /* the command's connection */
	FD_EXECUTABLE,  /* a connection on which the init exports the executable object */
	FD_CONTROL,     /* the init sends a byte once it runs, and receives signal numbers */
	FD_FILTER,      /* for bubblewrap, which closes it */
	FD_COUNT,
};

/* Returns the command's exit code. */
int sandbox_init_run(const char *program, char *const *command, bool confined);
