/*
 * Watches and their notices. A port gains and loses its holder by turns, so any backlog of notices
 * is just a count: none is lost, and a program that never reads them costs no memory.
 */
#pragma once

#include "libdgram/conn/conn.h"

/* For the feature's table. */
INTERNAL void watch_on_result(dgram_conn *conn, const struct frame *frame);
INTERNAL void watch_on_notice(dgram_conn *conn, const struct frame *frame);
INTERNAL void watches_restore(dgram_conn *conn);
INTERNAL void watches_free(dgram_conn *conn);
