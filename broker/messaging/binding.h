/*
 * Holding a port. A binding makes a peer the port's one holder. A BIND of a held port stays pending
 * for a moment before it is refused, because the broker may be the last to learn of a death.
 */
#pragma once

#include "broker/core/port.h"

#define BIND_WAIT_MS 50        /* for any holder */
#define BIND_LONG_WAIT_MS 1000 /* for the binder's parent, or a holder that is dying */

/* Frame handlers. */
void binding_on_bind(struct peer *peer, const struct frame *frame);
void binding_on_unbind(struct peer *peer, const struct frame *frame);
void binding_on_progress(struct peer *peer, const struct frame *frame);
void binding_on_purge(struct peer *peer, const struct frame *frame);
void binding_on_probe(struct peer *peer, const struct frame *frame);

/* Updates `kept` and `demanded` of a dirty port. */
void binding_process_port(struct port *port);

/* Gives a peer that is away a port that it held. Returns 0 or -errno. */
int binding_reserve(struct peer *away, uint64_t number, bool given);

/* Frees the reserved ports that a returned peer has not bound again. */
void bindings_end_restore(struct peer *peer);

/* Frees what the peer has received at any of its ports. */
void bindings_reap(struct peer *peer);

/* Takes back what it has not received. Call this only when its connection is ending. */
void bindings_recall(struct peer *peer);
void bindings_free(struct peer *peer);
