/*
 * Threads asleep on one socket. The leader polls it and the rest sleep on semaphores. Whoever reads
 * a frame wakes just those whose key it concerns, and a leader that leaves wakes a successor.
 *
 * poll() and sem_clockwait() fail with EINTR exactly when a handler has run, SA_RESTART or not.
 */
#pragma once

#include "libdgram/conn/operation.h"

/* Sleeps without the mutex until `key` is notified or `until` has come. Returns 0 or -errno. */
INTERNAL int waiter_sleep(struct operation *operation, uint64_t key, uint64_t until);

/* Wakes the threads that wait for `key`. */
INTERNAL void waiters_notify(dgram_conn *conn, uint64_t key);

/* If threads are asleep and none polls the socket, wakes one to become the leader. */
INTERNAL void waiters_pass_lead(dgram_conn *conn);
