/* Ending the processes that a session's command leaves behind. */
#pragma once

#include <stddef.h>
#include <sys/types.h>

/*
 * Ends and reaps every child of this process except the spared ones. In a subreaper their children
 * become its own, so this ends all descendants. They get SIGTERM once, and SIGKILL after
 * SESSION_STRAY_MS. SIGCHLD must be blocked.
 */
void strays_end(const pid_t *spared, size_t spared_count);
