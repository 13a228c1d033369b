/*
 * Cuts short the waits that a client's descriptors can put us in.
 *
 * Whoever lets go last of a socket that is set to linger waits for as long as its maker chose. A
 * client can wrap one in another socket, or leave it unread in its connection, so that it falls to
 * us without our ever holding it. Only a signal ends that wait, so a timer sends SIGALRM while such
 * descriptors are handled. Other system calls restart.
 */
#pragma once

#include <stddef.h>

#define LINGER_TIMER_STEP_US 100 /* about what it takes to prepare a socket that lingers */
#define LINGER_TIMER_TURN_MS 50  /* the patience for a turn that does real work too */

/* A signal comes at each step until the stop. Starts do not nest, and errno is left alone. */
void linger_timer_start(void);
void linger_timer_start_turn(void);
void linger_timer_stop(void);

/* Close what a client had a hand in, without changing it for its other users. Both skip -1. */
void fd_close_promptly(int fd);
void fds_close_promptly(const int *fds, size_t count);
