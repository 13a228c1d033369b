/*
 * dgramctl session, which is a supervision.
 *
 * The front (main.c) passes signals on and waits. The second process, the supervisor
 * (supervisor.c), starts and stops the daemons (daemons.c), and ends whatever the command leaves
 * behind.
 */
#pragma once

#include <limits.h>

#include "dgramctl/common/supervision.h"

#define SESSION_START_MS 10000 /* how long a daemon may take to become ready */
#define SESSION_STOP_MS 5000   /* how long it may take to stop, before it is killed */

struct session {
	char **command;
	const char *config; /* may be NULL */
	bool bare;
	char directory[PATH_MAX];
	char socket[PATH_MAX];
	struct supervision supervision;
};

/* Queued with a signal that the terminal has sent to the command already. */
#define SIGNAL_DELIVERED 1

/* The supervisor's work, from starting the bus to stopping it. Returns the exit code. */
int supervisor_run(const struct session *session);
