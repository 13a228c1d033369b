/* The epoll set of a loop, whose descriptor is readable whenever the loop has something to do. */
#pragma once

#include "libdgram-cap/core/loop.h"

/*
 * The number of the poller or of a source, or -1 if the program has closed it. That breaks the loop
 * for good: a source without its number cannot be taken out of the poller, which would go on
 * reporting it after it has been freed.
 */
INTERNAL int poller_fd(dgram_cap_loop *loop, const struct owned_fd *owned);

/* poller_add() takes over the descriptor if it succeeds, and poller_remove() closes it. */
INTERNAL int poller_add(dgram_cap_loop *loop, struct source *source);
INTERNAL void poller_change(dgram_cap_loop *loop, struct source *source, uint32_t events);
INTERNAL void poller_remove(dgram_cap_loop *loop, struct source *source);

INTERNAL int poller_add_wakeup(dgram_cap_loop *loop);
INTERNAL void poller_set_wakeup(dgram_cap_loop *loop, bool wakeup_set);

/* Sets the wakeup if work is queued, and else clears it. Does nothing while the loop runs. */
INTERNAL void poller_update_wakeup(dgram_cap_loop *loop);
