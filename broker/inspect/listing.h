/*
 * Listings of ports, clients, quotas, sites and counters. A LIST notes only the keys.
 * Each row is made when the socket can take it, and is left out if its subject has gone by then.
 */
#pragma once

#include "broker/core/peer.h"

void listing_on_list(struct peer *peer, const struct frame *frame);
