/*
 * A stop signal that leaves a verb time to end its commands.
 *
 * The process still dies of that signal: in stop_finish(), when the same signal comes again, or
 * after twice STOP_GRACE_SECONDS if it is stuck, as in a wait for the broker.
 */
#pragma once

#include <stdbool.h>

#define STOP_GRACE_SECONDS 2 /* for commands to obey SIGTERM */

/* From now on a stop signal is noted, and raises SIGCHLD to wake a loop that waits for commands. */
void stop_catch(void);
bool stop_is_wanted(void);

/* Dies of the stop signal, if one has come. */
void stop_finish(void);
