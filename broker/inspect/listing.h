/*
 * Listings of ports, clients, sites and counters. Only the keys are noted when one is asked for.
 * Each row is made when the socket can take it, and is left out if its subject has gone by then.
 */
#pragma once

#include "broker/core/peer.h"

void listing_on_list(struct peer *peer, const struct frame *frame);
