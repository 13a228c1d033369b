/* One attempt at a job: its command runs under a guard, until nothing is left of it. */
#pragma once

#include <dgram/jobs.h>

#include "dgramctl/messaging/command.h"
#include "dgramctl/services/job/guard.h"

#define ATTEMPT_CHECK_MS 1000 /* between looks at whether the job is still this worker's */

enum attempt_outcome {
	ATTEMPT_DONE,        /* the result is in `run.output` */
	ATTEMPT_FAILED,      /* `error` says why */
	ATTEMPT_HANDED_BACK, /* as `hand_back` asked */
	ATTEMPT_NOT_STARTED, /* this has been logged, and `exit_code` stands for it */
	ATTEMPT_LOST,        /* the job was cancelled, or taken away */
};

/* Set the first four, and zero the rest. It can be used again, and then keeps its memory. */
struct attempt {
	dgram_conn *conn;
	struct command *command;
	int time_limit;                         /* or DGRAM_FOREVER */
	const volatile sig_atomic_t *hand_back; /* raise SIGCHLD after setting it */

	struct dgram_job job;
	struct guard guard;
	struct command_run run;
	char error[DGRAM_JOB_ERROR_MAX + 1];
	int exit_code;
};

/* Runs the command for `job`. This process must be a subreaper, with no other children. */
enum attempt_outcome attempt_run(struct attempt *attempt);
