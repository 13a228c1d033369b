/* Subscribing and unsubscribing: the two frames, and who may send them. */
#pragma once

#include "broker/core/peer.h"

void subscribe_on_subscribe(struct peer *peer, const struct frame *frame);
void subscribe_on_unsubscribe(struct peer *peer, const struct frame *frame);
