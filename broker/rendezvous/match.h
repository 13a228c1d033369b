/* The rules of RFC 62: at which site an operation waits, and when it gets its turn. */
#pragma once

#include "broker/rendezvous/rendezvous_op.h"

/* Frame handlers. The last two are for sites. */
void match_on_meet(struct peer *peer, const struct frame *frame);
void match_on_started(struct peer *peer, const struct frame *frame);
void match_on_redirect(struct peer *peer, const struct frame *frame);

/* Takes an operation out of the match table, and enters those that waited behind it. */
void match_leave(struct rendezvous_op *op);

/* For a waiting proxy that ends. Returns true if its operation goes on waiting at another site. */
bool match_outlive_proxy(struct rendezvous_op *proxy, int error);
