/*
 * The descriptors that go with a datagram or an answer. Few have any, so the lists are in a table
 * of their own, keyed by the address of their owner: first the sending peer, then the datagram or
 * call.
 */
#pragma once

#include "broker/core/peer.h"

/* Makes a list that `peer` owns and `account` pays for. Returns 0, or -errno and takes nothing. */
int fd_list_new(struct peer *peer, struct account *account, const int *fds, uint32_t count);

/* Moves the sender's list to the datagram or call that was made of its frame. */
void fd_list_assign(struct peer *sender, const void *owner);

/* Answers a FETCH with copies of the descriptors. Returns 0 or -errno. */
int fd_list_send(struct peer *peer, const void *owner, const struct frame *fetch);

/* Closes the owner's descriptors, if it has any. */
void fd_list_drop(struct bus *bus, const void *owner);
