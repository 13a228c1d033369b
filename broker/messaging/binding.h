/*
 * Holding a port. A binding is a port's one holder. A claim is a bind that waits to see whether
 * the holder is about to go, because the broker may be the last to learn of a death.
 */
#pragma once

#include "broker/core/port.h"

#define BIND_WAIT_MS 50        /* for any holder */
#define BIND_LONG_WAIT_MS 1000 /* for the claimant's parent, or a holder that is dying */

struct binding {
	struct list node; /* in its peer */
	struct outgoing outgoing;
	struct peer *peer;
	struct port *port;
	bool accepts_descriptors;
	uint32_t pair_count;    /* of ports that it has rendezvous operations on */
	struct slot own_slot[]; /* one, if the peer may come to have no page */
};

static inline bool port_held_by(const struct port *port, const struct peer *peer)
{
	return port && port->binding && port->binding->peer == peer;
}

/* Frame handlers. */
void binding_on_bind(struct peer *peer, const struct frame *frame);
void binding_on_unbind(struct peer *peer, const struct frame *frame);
void binding_on_progress(struct peer *peer, const struct frame *frame);
void binding_on_purge(struct peer *peer, const struct frame *frame);
void binding_on_probe(struct peer *peer, const struct frame *frame);

/* Does the port have a holder that is not known to be on its way out? */
bool port_holder_alive(const struct port *port);

/* Pushes, keeps, or asks for a holder, as a stirred port needs. */
void binding_process_port(struct port *port);

/* Gives a peer that is away a port that it held. Returns 0 or -errno. */
int binding_reserve(struct peer *away, uint64_t number, bool given);

/* Frees the reserved ports that a returned peer has not bound again. */
void bindings_end_restore(struct peer *peer);

void bindings_free(struct peer *peer);
