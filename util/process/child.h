/* Running other programs, with the exit codes that a shell would give. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdnoreturn.h>
#include <sys/types.h>

#define EXIT_CANNOT_RUN 126
#define EXIT_NO_SUCH_COMMAND 127
#define EXIT_SIGNAL_BASE 128

/*
 * As fork(), and logs a failure. The child gets `death_signal` when this process ends, however it
 * ends.
 */
pid_t child_fork(int death_signal);

/* Sets an environment variable to a number. Returns false and sets errno if that fails. */
bool child_export(const char *name, uint64_t number);

/* Executes the command, which is looked for in $PATH, or logs the cause and exits. */
noreturn void child_exec(char *const *command);

/* The path that child_exec() would run, which the caller frees. Or NULL and errno. */
char *child_find(const char *program);

/* Logs errno as the reason why a program does not run, and returns the exit code for that. */
int child_cannot_run(const char *program);

/* Returns 0 if child_exec() would find the program, or else logs and returns its exit code. */
int child_check(const char *program);

/* The exit code that stands for a wait status. */
int child_exit_code(int status);

/* Returns `code`. If it stands for a stop signal that is in `received`, dies of that signal. */
int child_end_alike(int code, const sigset_t *received);

/* Logs how a program ended. */
void child_report(const char *program, int status);
