/*
 * What the benchmark and the soak test stand on: a private directory, and the processes in it.
 *
 * Nothing here returns an error. Any failure, in this process or a child, is logged and ends the
 * program with code 1. However it ends, no child outlives it.
 */
#pragma once

#include <dgram/conn.h>
#include <stdnoreturn.h>

#include "util/clock.h"
#include "util/macros.h"

#define STAGE_PATIENCE_MS 60000 /* how long anything that should happen may take */
#define STAGE_CHILDREN_MAX 128

#define STAGE_RUN(...) stage_run((const char *const[]){ __VA_ARGS__, NULL })

/* For calls that return -1 and set errno. */
#define MUST(call) stage_insist((call), #call)

/* Evaluates a condition until it holds, and keeps an eye on the children meanwhile. */
#define STAGE_AWAIT(condition)                                                    \
	for (uint64_t give_up = deadline_after(STAGE_PATIENCE_MS); !(condition);) \
	stage_linger(give_up, #condition)

/* Makes an empty directory and enters it. $DGRAM_SOCKET then names a socket there. */
void stage_open(void);

/* Kills the children, latest first, and removes the directory. */
void stage_close(void);

noreturn void stage_fail(const char *format, ...) PRINTF_LIKE(1, 2);
long stage_insist(long result, const char *call);

/* Zeroed memory that later children share. Only the pages that are used cost anything. */
void *stage_share(size_t size);

/* These start a child, which must last until stage_reap(): a function, or a program in $PATH. */
pid_t stage_fork(void (*function)(unsigned number), unsigned number);
pid_t stage_run(const char *const *argv);

/* Counts a child's only child among the children, for its CPU time and its end. */
void stage_adopt(pid_t child);

/* Sends a signal unless it is 0, and returns the child's exit code, or 128 plus its signal. */
int stage_reap(pid_t child, int signal);

/* Fails if a child has ended or the program was interrupted. */
void stage_check(void);
void stage_linger(uint64_t give_up, const char *condition);

/* Waits until a broker listens. */
dgram_conn *stage_connect(void);

/* The CPU time of all the children so far, in microseconds. */
uint64_t stage_cpu(void);

/* The number after a label, such as "Rss:", in one of a child's files in /proc. */
uint64_t stage_inspect(pid_t child, const char *file, const char *label);

/* Gives a broker the time to hand memory back, and returns how many KiB stay resident. */
uint64_t stage_memory_at_rest(pid_t broker);
