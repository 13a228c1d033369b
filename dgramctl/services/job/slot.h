/* A process of dgramctl job work that takes one job at a time, on a connection of its own. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* What the front tells a slot. They must be blocked until slot_run(). */
#define SLOT_DRAIN SIGUSR1     /* take no more jobs */
#define SLOT_HAND_BACK SIGUSR2 /* also stop the command, and release its job */

#define SLOT_TIME_GRACE_MS 5000 /* the service's time limit is this much longer than ours */

struct slot_plan {
	const char *socket, *queue;
	char *const *words;
	int time_limit;     /* or DGRAM_FOREVER */
	sigset_t inherited; /* the signal mask for the command */
};

/* Returns an exit code. Only the `first` slot says what they all wait for. */
int slot_run(const struct slot_plan *plan, bool first);
