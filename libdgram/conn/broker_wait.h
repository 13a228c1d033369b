/* How long a handle waits for a broker that went away. */
#pragma once

#include "libdgram/conn/conn.h"

#define BROKER_WAIT_DEFAULT_MS 5000
#define BROKER_WAIT_UNSET (-2)

/* Reads $DGRAM_BROKER_WAIT, unless the wait has been set. Returns 0, or -EDOM for a bad value. */
INTERNAL int broker_wait_init(struct connection *connection);

/* Is it too early to give up on a broker that was there? */
INTERNAL bool broker_wait_running(const struct connection *connection);

static inline bool broker_wait_is_long(const struct connection *connection)
{
	return connection->broker_wait == DGRAM_FOREVER ||
	       connection->broker_wait > BROKER_WAIT_DEFAULT_MS;
}
