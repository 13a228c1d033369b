/*
 * Copies of the traffic, for peers that watch it. Each has a ring of fixed size, so a slow monitor
 * misses datagrams and is told how many, in their place. It never holds the bus up.
 */
#pragma once

#include "broker/core/peer.h"

#define MONITORS_MAX 16

/* Counts one more watch on traffic, or one fewer. -EACCES: the peer may not see traffic. */
int monitor_get(struct peer *peer);
void monitor_release(struct peer *peer);
