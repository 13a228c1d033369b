/*
 * Descriptors that go with a datagram or an answer.
 *
 * They are never pushed ahead. A receiver that reaches their datagram fetches copies, and ours stay
 * open until it has received that. So they outlive a holder as the datagram does, and a receiver
 * that has no room for them loses nothing.
 */
#pragma once

#include "broker/core/port.h"

/* The sender, but for an answer the caller: one who never reads must cost a server nothing. */
struct user *descriptors_payer(const struct peer *sender, const struct frame *frame);

/*
 * Handles a frame that has FRAME_DESCRIPTORS, and takes over the descriptors. `refusal` is -errno
 * if the broker has no room for them. They need no credit, because their quota bounds them.
 */
void descriptors_on_frame(struct peer *peer, const struct frame *frame, const int *fds,
                          uint32_t count, int refusal);

/* Gives what came with the frame in hand to the datagram or call that is made of it. */
void fd_list_assign(struct peer *sender, const void *owner);
void fd_list_drop(struct bus *bus, const void *owner);

/* Sends copies to a peer. Returns 0 or -errno. */
int fd_list_send(struct peer *peer, const void *owner, const struct frame *fetch);

void descriptors_on_fetch(struct peer *peer, const struct frame *frame);
