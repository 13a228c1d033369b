/*
 * Watches: on a port's holder, on a connection's end, or on a port's traffic.
 *
 * A port gains and loses its holder by turns, so all that a slow watcher is owed is a count. That
 * is how a notice is never lost and yet takes no memory.
 */
#pragma once

#include "broker/core/port.h"

/* Frame handlers. */
void watch_on_watch(struct peer *peer, const struct frame *frame);
void watch_on_unwatch(struct peer *peer, const struct frame *frame);

/* Tells a port's watchers of any change of holder, and a peer's that it has ended. */
void watches_announce(struct port *port);
void watches_announce_end(struct peer *peer);

/* Does the peer watch the traffic of this port? Port 0 stands for a watch on all. */
bool watches_traffic(const struct peer *peer, uint64_t port);

void watches_free(struct peer *peer);
