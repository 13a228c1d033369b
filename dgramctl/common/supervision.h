/*
 * Running a command under two processes, so that either can clean up if the other is killed. The
 * verbs session and lock do this.
 *
 * The front is the process that the user started. Its child, the supervisor, is the command's
 * parent. Both are subreapers, keep their signals blocked, and take signals only when they wait.
 *
 * The command is in the front's process group, so a terminal treats it as if it had been started
 * directly. The supervisor has its own session and its own name, so it outlives a SIGKILL for the
 * whole job or for every "dgramctl".
 *
 * A group of its own would not do. A parent in another group of the same session keeps the
 * command's group from being orphaned. The command's end would then orphan the group of a script
 * under cron, and the kernel sends such a group SIGHUP if one of its members is stopped.
 */
#pragma once

#include <signal.h>
#include <stdbool.h>

#include "dgramctl/common/children.h"

struct supervision {
	pid_t front;
	sigset_t awaited;               /* the signals that are passed on, and SIGCHLD */
	sigset_t received;              /* the signals that the front has got */
	sigset_t inherited;             /* the signal mask for the programs that we run */
	struct children prior_children; /* those the front had before its exec() */
};

/* Makes this process the front. */
void supervision_begin(struct supervision *supervision);

/* Makes this child of the front the supervisor. */
void supervision_enter_child(const char *name);

/* As child_fork(). The child stays in the front's group, and the supervisor leaves the session. */
pid_t supervision_fork_command(int death_signal);

/* For the supervisor: whether the front has ended. */
bool supervision_front_is_gone(const struct supervision *supervision);

/* Records a signal that the front got. Returns whether the terminal sent it to the command too. */
bool supervision_note_signal(struct supervision *supervision, int number, int si_code);
