/* The rules of RFC 62: at which site a party waits, and whom it may meet. */
#pragma once

#include "broker/rendezvous/rendezvous_op.h"

/* Frame handlers. The last two are for sites. */
void match_on_meet(struct peer *peer, const struct frame *frame);
void match_on_started(struct peer *peer, const struct frame *frame);
void match_on_redirect(struct peer *peer, const struct frame *frame);

/* Takes a party out of the table, and gives the one behind it its turn. */
void match_leave(struct rendezvous_op *op);
