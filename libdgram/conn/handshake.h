/* The first packet of a connection, and the shared page that goes with it. */
#pragma once

#include "libdgram/conn/conn.h"

/* Maps a new page and sends HELLO. Returns 0, -EAGAIN to connect again later, or -errno. */
INTERNAL int handshake_send(dgram_conn *conn, int socket);
