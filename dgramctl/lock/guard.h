/*
 * Runs a command so that nothing of it outlives the connection that holds its lock.
 *
 * There are two processes, and either clears up after the other. The front is the one that the
 * caller started: it tends the connection and passes signals on. Its child, the guard, is the
 * command's parent and adopts what that orphans. The two share one table of descriptors, so the
 * connection stays open until both have ended, even one that the front has had to make anew.
 *
 * The command is in the front's process group, so a terminal treats it as if it had been started
 * directly. The guard is not, so it outlives a SIGKILL for the whole job.
 */
#pragma once

#include <dgram/conn.h>
#include <stdbool.h>

struct verdict {
	int code;   /* the exit code */
	bool typed; /* Ctrl-C ended the command */
};

/* Returns when the lock may go, with the signals that it passes on still blocked. */
struct verdict guard_run(dgram_conn *conn, char *const *command);
