/* The link is the client that carries pieces to other sites. It says which ports they may use. */
#pragma once

#include "broker/core/peer.h"

#define LINK_EXPORTS_MAX 1024 /* ranges */

/* Frame handlers. */
void link_on_link(struct peer *peer, const struct frame *frame);
void link_on_piece(struct peer *peer, const struct frame *frame);

bool link_exports(struct bus *bus, uint64_t port);

/* Does nothing unless the peer, which is ending, is the link. */
void link_forget(struct peer *peer);
