/*
 * dgramctl session, as the two processes of common/supervision.h.
 *
 * The front (main.c) forwards signals and waits. The supervisor (supervisor.c) starts and stops the
 * daemons (daemons.c), and ends whatever the command leaves behind.
 */
#pragma once

#include <limits.h>

#include "dgramctl/common/supervision.h"

#define SESSION_START_MS 10000 /* how long a daemon may take to become ready */
#define SESSION_STOP_MS 5000   /* how long a daemon may take to stop, before it is killed */

struct session {
	char **command;
	const char *config; /* may be NULL */
	bool bare;
	char directory[PATH_MAX];
	char socket[PATH_MAX];
	struct supervision supervision;
};

/* The sigqueue() value for a signal that the terminal has already sent to the command. */
#define SIGNAL_DELIVERED 1
