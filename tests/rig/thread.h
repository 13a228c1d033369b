/* The threads of a test. Each runs a function that takes a number, and must be joined. */
#pragma once

#include <dgram/conn.h>
#include <stdbool.h>

struct thread;

struct thread *thread_start(void (*function)(unsigned number), unsigned number);

/* Starts a thread that binds `port` of `conn` by receiving there, and waits until it blocks. */
struct thread *thread_block(dgram_conn *conn, void (*function)(unsigned port), unsigned port);

void thread_join(struct thread *thread);

/* Ends a thread with pthread_cancel(), and joins it. */
void thread_cancel(struct thread *thread);
