/*
 * A handle's connection: DISCONNECTED, then HANDSHAKING, then CONNECTED, and DISCONNECTED again if
 * the broker goes. Nothing here waits. Whoever needs the broker calls connection_advance() between
 * sleeps.
 */
#pragma once

#include "libdgram/conn/conn.h"

INTERNAL void connection_init(dgram_conn *conn);

/* Takes the next step towards CONNECTED. Returns -errno to give up, or 0 and when to call again. */
INTERNAL int connection_advance(dgram_conn *conn, uint64_t *until);
INTERNAL uint64_t connection_retry_time(const dgram_conn *conn);

/* Takes the RESULT of the HELLO. */
INTERNAL void connection_on_welcome(dgram_conn *conn, const struct frame *result);

/* The connection is over: the broker closed it or, if `fault` is an errno, we cannot go on. */
INTERNAL void connection_lost(dgram_conn *conn, int fault);

/* Puts a DGRAM_RECONNECTED notice that is owed into the inbox. */
INTERNAL void connection_offer_notice(dgram_conn *conn);

/* Has the broker gone without a clean stop, whether the handle has noticed or not? */
INTERNAL bool connection_has_crashed(const dgram_conn *conn);

/*
 * For a handle that is being closed. A restarted broker keeps the old connection's ports until the
 * client returns, so this connects again, only to close. Returns false if no broker is there yet.
 */
INTERNAL bool connection_leave(dgram_conn *conn);
INTERNAL void connection_close(dgram_conn *conn);
