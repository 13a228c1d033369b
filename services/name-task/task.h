/*
 * The NAME task without its input, output and clock.
 *
 * Each request becomes a job, which is answered exactly once: with what the name service said, or
 * with "no reply" when its attempts are used up. A job's time runs from its arrival. Only so many
 * of one user's jobs have a call at once, so that no user can take all of the task's reply ports.
 */
#pragma once

#include "protocol/services/names_retry.h"
#include "util/list.h"
#include "util/table.h"

#define TASK_USER_CALLS 256 /* jobs of one user that have their turn at once */
#define TASK_USER_JOBS 8192
#define TASK_TOTAL_JOBS 65536

struct task;

struct task_hooks {
	void (*reply)(struct task *task, const struct dgram_message *request, const char *data);

	/* Starts a call to the name service. Returns its number, or 0 if it cannot. */
	uint32_t (*call)(struct task *task, const char *data);
	void (*cancel)(struct task *task, uint32_t call);
};

struct task {
	const struct task_hooks *hooks;
	struct dgram_address names;
	struct table users;
	struct table calls;
	size_t job_count;
	struct list ready; /* jobs whose turn has just come */

	/* By attempt. The jobs in one list have equal pauses, so they fall due in its order. */
	struct list jobs[RETRY_ATTEMPTS];
};

void task_init(struct task *task, const struct task_hooks *hooks, struct dgram_address names);

/* Answers every job with "no reply". Their calls are left to end with the connection. */
void task_close(struct task *task);

/* These take any datagram, and any DGRAM_ANSWER. */
void task_request(struct task *task, const struct dgram_message *message, uint64_t now);
void task_answer(struct task *task, const struct dgram_message *message);

/* Deals with the jobs that are due or ready. Returns when the next falls due, or NEVER. */
uint64_t task_advance(struct task *task, uint64_t now);
