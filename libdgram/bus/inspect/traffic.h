/* What a monitor has been shown and has not yet received. */
#pragma once

#include "libdgram/conn/conn.h"

/* Makes the ring, before the first watch on traffic. Returns 0 or -ENOMEM. */
INTERNAL int traffic_prepare(dgram_conn *conn);

/* For the feature's table. */
INTERNAL void traffic_on_frame(dgram_conn *conn, const struct frame *frame);
INTERNAL void traffic_free(dgram_conn *conn);
