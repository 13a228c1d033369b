/*
 * Child processes, for running programs and for what would block the loop or change the process.
 *
 * A child is known by a pidfd, and its end raises no SIGCHLD unless it has run a program. Its
 * function starts with every signal blocked, and may do only what is safe after a fork.
 */
#pragma once

#include "libdgram-cap/core/call.h"

#define CHILDREN_MAX 64 /* of one loop */

/* Runs `function` in a child and waits. Returns its result negated, or -errno. */
INTERNAL int child_run(int (*function)(void *), void *argument);

/*
 * Runs `function` in a child without waiting. When the child ends, `ended` gets its wait status and
 * answers the call. The child is killed if the caller's connection closes, or the loop is freed.
 */
INTERNAL int child_start(const struct call *call, int (*function)(void *), void *argument,
                         int (*ended)(const struct call *call, int status));

INTERNAL void children_abandon(dgram_cap *connection);
