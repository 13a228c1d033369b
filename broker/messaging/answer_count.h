/*
 * An answer is in no queue, so its outcome is found by counting. The caller adds 1 in its page for
 * each answer that it receives. When its connection ends, those that it has not counted are lost.
 */
#pragma once

#include "broker/core/peer.h"

/* An answer is about to be written to the peer, or never will be. */
void answer_count_written(struct peer *peer);
void answer_count_dropped(struct peer *peer);

/* Counts the answers that the peer has received since the last time. */
void answer_count_reap(struct peer *peer);

/* The connection has ended. */
void answer_count_finish(struct peer *peer);
