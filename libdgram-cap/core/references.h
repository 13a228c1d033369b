/*
 * Invk and Drop: references as they cross a connection.
 *
 * An import that goes back where it came from is named by its owner's id. Any other object gets a
 * new id each time it is sent, and that includes the imports of other connections: forwarding is
 * just the invocation of an export that happens to be an import.
 */
#pragma once

#include "libdgram-cap/core/connection.h"

/* Acts on the payload of a frame, and takes over its descriptors. A failure is a violation. */
INTERNAL int references_receive(struct connection *connection, struct reader payload,
                                const int *fds, size_t fd_count);

/* NULL and errno if the id is in use, or there are too many. */
INTERNAL dgram_cap *import_new(struct connection *connection, uint32_t index, bool once);

/* Makes sure that `count` more can be added. */
INTERNAL int exports_reserve(struct connection *connection, size_t count);
INTERNAL void exports_clear(struct connection *connection);
INTERNAL void imports_clear(struct connection *connection);
