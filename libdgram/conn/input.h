/* Frames on their way in. Each goes to the record that it concerns, whichever thread reads it. */
#pragma once

#include "libdgram/conn/conn.h"

#define INPUT_SIZE (WIRE_PACKET_FRAMES * sizeof(struct frame))

/* Reads one packet without waiting, and says whether anything happened. */
INTERNAL bool input_read(dgram_conn *conn);

/* The same for a packet that is in conn->input: takes what recv() returned, and its errno. */
INTERNAL bool input_take(dgram_conn *conn, ssize_t size, int error);
