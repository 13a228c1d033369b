/*
 * Running as the first process of a pid namespace, as in a container.
 *
 * The kernel drops every signal that pid 1 does not handle, and hands it every orphan. So pid 1
 * only passes signals on and reaps, and the verb runs in a child, as an ordinary process.
 */
#pragma once

#define INIT_END_MS 2000 /* for what is left to end, after a signal has ended the verb */

/* Returns in the process that is to run the verb. As pid 1, exits with that process's code. */
void init_fork_if_first(void);
