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

/* Tells a dirty port's watchers of any change of holder. */
void watches_announce(struct port *port);

/* Frees the peer's own watches, and tells those who watch it that it has ended. */
void watches_disconnect(struct peer *peer);
