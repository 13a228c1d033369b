/*
 * A timer that interrupts a close() which blocks because of a client's SO_LINGER.
 *
 * The last close of a lingering socket blocks for as long as the socket's creator chose. A client
 * can send such a socket inside another, or leave it unread in its connection, so that the last
 * close is ours though we never see the descriptor. Only a signal ends that wait, so a timer sends
 * SIGALRM while a client's descriptors are handled. Other system calls restart.
 */
#pragma once

#include <stddef.h>

#define LINGER_TIMER_STEP_US 100 /* about what it takes to prepare a socket that lingers */
#define LINGER_TIMER_TURN_MS 50  /* the first delay for a loop turn that also does work */

/* SIGALRM repeats at each step until linger_timer_stop(). Starts do not nest. errno is kept. */
void linger_timer_start(void);
void linger_timer_start_turn(void);
void linger_timer_stop(void);

/* These close a client's descriptors under the timer, and set no option on them. Both skip -1. */
void fd_close_promptly(int fd);
void fds_close_promptly(const int *fds, size_t count);
