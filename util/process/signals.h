/* Signals that are blocked, and taken at a moment of the program's choosing. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

/* A set of these signals, which lasts to the end of the block. */
#define SIGNALS(...) signals_fill(&(sigset_t){ 0 }, (const int[]){ __VA_ARGS__, 0 })
const sigset_t *signals_fill(sigset_t *signals, const int *numbers);

/* The usual ways to ask a program to stop. */
#define STOP_SIGNALS SIGHUP, SIGINT, SIGTERM

/* Blocks signals that are to be awaited, SIGCHLD among them, and stores the mask that was. */
void signals_block_for_waiting(const sigset_t *signals, sigset_t *inherited);

/* Takes one of some blocked signals and returns it, or 0 by the deadline. `info` may be NULL. */
int signal_await(const sigset_t *signals, siginfo_t *info, uint64_t deadline);

/* Whether it is ignored, as it may have come from nohup(1) or from a shell's "&". */
bool signal_is_ignored(int number);
