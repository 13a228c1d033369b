/*
 * Runs the real broker on the test's socket, starts it again whenever it ends, and can kill it
 * just before a chosen system call. It uses ptrace(), so the broker needs no hook for that.
 *
 * A _step_ is any system call but those that leave no trace once the broker is dead. The return
 * from a send is one too: a client has been told, and nothing more has been stored.
 */
#pragma once

#include <stdbool.h>

/* Returns when the first broker is ready. */
void killer_start(const char *const *argv);

/* Ends the broker with a signal. Unless `step` is 0, steps are counted from there, on into the next
 * start. */
void killer_restart(int signal, unsigned step);

/* Has the broker killed before its `step`th step from now, counted from 1. */
void killer_arm(unsigned step);

/* Stops counting, and says whether the step was reached. A broker must have answered meanwhile. */
bool killer_disarm(void);

/* Stops the broker cleanly, for good. */
void killer_finish(void);
