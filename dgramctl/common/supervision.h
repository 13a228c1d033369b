/*
 * What session and lock share: each stands between its caller and a command, as two processes, so
 * that either can clear up after the other.
 *
 * The front is the one that the caller started. Its child, the second, is the command's parent.
 * Both adopt orphans, keep their signals blocked, and take them when they wait. The command is in
 * the front's process group, so a terminal treats it as if it had been started directly. The second
 * is not, and has another name, so it outlives a SIGKILL for the whole job or for every "dgramctl".
 */
#pragma once

#include <signal.h>
#include <stdbool.h>

#include "dgramctl/common/children.h"

struct supervision {
	pid_t front;
	sigset_t awaited;               /* the signals that are passed on, and SIGCHLD */
	sigset_t received;              /* by the front, so far */
	sigset_t inherited;             /* the mask, for the programs that we run */
	struct children prior_children; /* of the program that the front was before */
};

/* Makes this process the front. */
void supervision_begin(struct supervision *supervision);

/* Makes this process, a child of the front, the second. It has yet to leave the process group. */
void supervision_enter_child(const char *name);

/* Whether the second has lost the front. */
bool supervision_front_is_gone(const struct supervision *supervision);

/* Notes a signal to the front. Returns whether the terminal has sent it to the command too. */
bool supervision_note_signal(struct supervision *supervision, int number, int si_code);
