/*
 * The link's connection to its own broker. Any thread may use it.
 *
 * `lock` keeps pieces out from attaching until the last export, because the broker would refuse
 * datagrams for ports that are not exported yet.
 */
#pragma once

#include <pthread.h>

#include "services/link/settings.h"

#define BROKER_TAKEOVER_MS 1000 /* how long the broker may take to notice that a link has died */

struct broker_conn {
	dgram_conn *conn;
	uint32_t site; /* 0 until the first attach */
	pthread_mutex_t lock;
	bool attached;
};

/* Whether an errno says that the broker has gone, so that a DGRAM_RECONNECTED will follow. */
bool broker_conn_is_lost(int error);

/*
 * Becomes the bus's link, and sets up the exports and maps. Returns 0, or -errno after logging.
 * Losing the broker meanwhile is no error: the caller attaches again on DGRAM_RECONNECTED.
 */
int broker_conn_attach(struct broker_conn *broker, const struct settings *settings);

/* Returns 0, or -EBADMSG. Without a broker the piece is dropped: its session has ended. */
int broker_conn_put(struct broker_conn *broker, uint32_t site, const void *piece, size_t size);
