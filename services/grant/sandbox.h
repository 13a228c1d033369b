/*
 * The command line and environment of bubblewrap. This runs in a child that is about to be
 * replaced, so nothing is freed, and a failure ends it.
 */
#pragma once

#include <stdnoreturn.h>

/*
 * Becomes bubblewrap, which runs the keeper. `fds` has FD_COUNT places. `kept` names variables to
 * pass on, between commas, or is NULL.
 */
noreturn void sandbox_enter(const char *program, char *const *command, int *fds, const char *kept);
