/* The rows of the listing of topics: subscriptions, retained values, and topics in use. */
#pragma once

#include "broker/core/peer.h"

/* Stores a key for each item, and returns how many. There are at most topic_rows_most(). */
size_t topic_rows_note_keys(const struct bus *bus, struct table_key *keys);
size_t topic_rows_most(const struct bus *bus);

/*
 * Fills the ROW for a key, and gives its text. NULL if the item has gone, or the peer may not see
 * it. The text lasts until the bus changes.
 */
const char *topic_row_fill(const struct peer *peer, struct table_key key, struct frame *row);
