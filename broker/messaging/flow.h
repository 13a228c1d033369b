/*
 * Credit. A flow is one connection's sending from one port to another, and each of its datagrams
 * spends credit that the broker granted while there was room. So the broker never has to stop
 * reading a connection, and a full port holds up only the flows towards it. A long message
 * also spends credit on its parts, as far as it has any.
 */
#pragma once

#include "broker/core/port.h"

#define CREDIT_FIRST 32      /* a flow's first grant; each grant that is used doubles the next */
#define CREDIT_MOST 2048     /* the most that a flow holds */
#define CREDIT_SHARED 512    /* sharing a port never cuts a grant below two packets */
#define CREDIT_STALE_MS 1000 /* a flow that takes longer over a grant starts small again */

/* Frame handlers. */
void flow_on_ask(struct peer *peer, const struct frame *frame);
void flow_on_forget(struct peer *peer, const struct frame *frame);

/* Handles as many SENDs of a packet as go together, at least one, and says how many. */
size_t flow_on_sends(struct peer *peer, const struct frame *frames, size_t count);

/* Spends the credit that a first PART says. Returns whether that was credit for a named port. */
bool flow_spend_on_parts(struct peer *peer, const struct frame *part);

/* Tops up the flows towards a port, as far as it has room. */
void flows_grant(struct port *port);

/* Has the peer been sending between these ports? */
bool flow_exists(struct peer *peer, uint64_t to, uint64_t from);

void flows_free(struct peer *peer);
