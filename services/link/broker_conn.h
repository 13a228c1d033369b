/*
 * The link's side of its own broker. Any thread may use it.
 *
 * No piece goes in between attaching and the last export, when it would be refused by mistake.
 */
#pragma once

#include <pthread.h>

#include "services/link/settings.h"

#define TIE_HANDOVER_MS 1000 /* how long the broker may take to notice that a link has died */

struct tie {
	dgram_conn *conn;
	uint32_t site; /* set by the first attaching */
	pthread_mutex_t lock;
	bool attached;
};

/*
 * Becomes the bus's link, with the exports and maps. Returns 0, or -errno after logging why. If the
 * broker goes away meanwhile that is no error, since DGRAM_RECONNECTED will call for it again.
 */
int tie_attach(struct tie *tie, const struct settings *settings);

/* Returns 0, or -EBADMSG. Without a broker the piece is dropped: its session has ended. */
int tie_put(struct tie *tie, uint32_t site, const void *piece, size_t size);
