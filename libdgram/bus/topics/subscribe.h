/* Subscribing. A handle keeps those that feed its DGRAM_EVENTS, to tell the next broker of them. */
#pragma once

#include "libdgram/conn/conn.h"

/* For the feature's table. */
INTERNAL void subscriptions_restore(dgram_conn *conn);
INTERNAL void subscriptions_free(dgram_conn *conn);
