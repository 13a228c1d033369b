/* From a peer's frame to the handler that a feature has for it. */
#pragma once

#include "broker/core/peer.h"

void dispatch_init(void);

/* Handles frames, up to the first fault. */
void dispatch_frames(struct peer *peer, const struct frame *frames, size_t count);

/* Handles a frame that came with descriptors; see descriptors_on_frame(). */
void dispatch_with_fds(struct peer *peer, const struct frame *frame, const int *fds, uint32_t count,
                       int refusal);
