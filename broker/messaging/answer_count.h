/*
 * Answers are in no queue, so the books follow them by count: the caller adds one in its page for
 * each that it receives, and those that it had not when it ends are lost.
 */
#pragma once

#include "broker/core/peer.h"

/* One is about to be written to the peer, or never will be. */
void answer_count_written(struct peer *peer);
void answer_count_dropped(struct peer *peer);

void answer_count_reap(struct peer *peer);
void answer_count_finish(struct peer *peer);
