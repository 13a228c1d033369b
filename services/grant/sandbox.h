/*
 * The command line and environment of bubblewrap. This runs in a child that is about to exec, so
 * nothing is freed, and a failure exits.
 */
#pragma once

#include <stdnoreturn.h>

/*
 * Execs bubblewrap, which runs the sandbox's init. `fds` has FD_COUNT elements. `kept` names
 * variables to pass on, between commas, or is NULL.
 */
noreturn void sandbox_enter(const char *program, char *const *command, int *fds, const char *kept);
