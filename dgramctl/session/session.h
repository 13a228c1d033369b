/*
 * dgramctl session, which is two processes so that either can clear up after the other.
 *
 * The front (main.c) is the one that the caller started. It passes signals on and waits. Its child,
 * the keeper (keeper.c), is the parent of the daemons (daemons.c) and of the command, and adopts
 * whatever the command orphans (strays.c). The keeper stays out of the front's process group, so it
 * outlives a SIGKILL for the whole job. The command is in that group, so a terminal treats it as
 * if it had been started directly.
 *
 * Both keep the signals that they care about blocked, and take them when they wait.
 */
#pragma once

#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define SESSION_START_MS 10000 /* how long a daemon may take to become ready */
#define SESSION_STOP_MS 5000   /* how long it may take to stop, before it is killed */
#define SESSION_STRAY_MS 2000  /* the same for all that the command leaves running */

struct session {
	char **command;
	const char *config; /* may be NULL */
	bool bare;
	char directory[PATH_MAX];
	char socket[PATH_MAX];
	pid_t front;
	sigset_t signals;        /* those that are passed on, and SIGCHLD */
	sigset_t inherited_mask; /* for the programs that we run */
};

/* Queued with a signal that the terminal has sent to the command already. */
#define SIGNAL_DELIVERED 1

/* The keeper's work, from starting the bus to stopping it. Returns the exit code. */
int keeper_run(const struct session *session);
