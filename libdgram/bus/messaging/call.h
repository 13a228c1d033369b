/*
 * The caller's side of a call. The broker ends each CALL with exactly one ANSWER or FAILURE, also
 * when it is cancelled, so a caller that gives up learns whether an answer got there first.
 */
#pragma once

#include "libdgram/conn/conn.h"

/* For the feature's table. */
INTERNAL void call_on_end(dgram_conn *conn, const struct frame *frame);
INTERNAL void call_on_fetched(dgram_conn *conn, const struct frame *frame);
INTERNAL void calls_disconnect(dgram_conn *conn);
INTERNAL void calls_free(dgram_conn *conn);
