/*
 * The descriptor for event loops: an epoll set of the socket, an eventfd that is readable while the
 * inbox has something, and a timer for the next connect. The descriptor stays the same across
 * broker restarts, and costs nothing until dgram_conn_fd() is called.
 */
#pragma once

#include "libdgram/conn/conn.h"

/* Brings the set up to date with the handle. */
INTERNAL void pollable_update(dgram_conn *conn);

/*
 * After a receive that found nothing, an edge-triggered loop waits for a new edge. So this resets
 * the eventfd and, if the socket may have been left half read, adds the socket afresh.
 */
INTERNAL void pollable_rearm(dgram_conn *conn, bool was_reading);

/* Call this before the socket is closed. */
INTERNAL void pollable_forget_socket(dgram_conn *conn);
INTERNAL void pollable_close(dgram_conn *conn);
