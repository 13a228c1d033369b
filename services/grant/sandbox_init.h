/*
 * dgram-grant is two processes. The one that the user starts stays outside and serves the files.
 * Its keeper is inside the sandbox: it starts the command, passes signals on, and serves the
 * executable object, whose programs are thus in the very sandbox of their caller.
 */
#pragma once

#include <stdbool.h>

#define EXIT_NOT_RUN 125 /* as env(1) and timeout(1) have it */

#define SANDBOX_OWN "/run/dgram-grant" /* where the sandbox has what it gets from us */
#define SANDBOX_INIT_PATH "/run/dgram-grant/dgram-grant"

/* The keeper's descriptors, after the standard three. The command inherits the first alone. */
enum {
	FD_COMMAND = 3, /* the command's connection */
	FD_EXECUTABLE,  /* a connection on which the keeper exports the executable object */
	FD_CONTROL,     /* a byte from the keeper says it runs; each byte to it is a signal */
	FD_FILTER,      /* for bubblewrap, which closes it */
	FD_COUNT,
};

/* Returns the command's exit code. */
int sandbox_init_run(const char *program, char *const *command, bool confined);
