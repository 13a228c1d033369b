/* Between frames and what callers hold: addresses, payloads and messages. */
#pragma once

#include "libdgram/conn/conn.h"

/* These check a caller's arguments, and return 0 or -errno. The frame's payload must be zero. */
INTERNAL int frame_address(struct frame *frame, struct dgram_address to);
INTERNAL int frame_fill(struct frame *frame, const void *data, size_t size);
INTERNAL int message_check_fds(const int *fds, size_t count);

INTERNAL void message_from_frame(struct dgram_message *message, enum dgram_kind kind,
                                 const struct frame *frame);
