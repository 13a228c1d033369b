/* The parts of long messages, as they come in. See protocol/message.h. */
#pragma once

#include "broker/core/peer.h"

/* Handles as many PARTs of a packet as follow on, at least one, and says how many. */
size_t part_on_parts(struct peer *peer, const struct frame *frames, size_t count);
