/*
 * The server's side of a call. A classic server answers with a plain send, so the handle remembers
 * which reply ports it owes an answer. That is only a hint, which saves asking the broker.
 */
#pragma once

#include "libdgram/conn/conn.h"

INTERNAL void reply_owe(dgram_conn *conn, uint64_t port, bool owed);
INTERNAL bool reply_owed(const dgram_conn *conn, uint64_t port);

/* The calls have ended with their broker. */
INTERNAL void replies_disconnect(dgram_conn *conn);
