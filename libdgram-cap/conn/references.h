/*
 * Invk and Drop: references as they cross a connection.
 *
 * An import that is sent back to its owner is named by the owner's id. Any other object gets a new
 * id each time it is sent, even an import of another connection. So forwarding needs no code of its
 * own: it is the invocation of an export that happens to be an import.
 */
#pragma once

#include "libdgram-cap/conn/connection.h"

/* Acts on the payload of a frame, and takes over `fds`. A failure must close the connection. */
INTERNAL int references_receive(struct connection *connection, struct reader payload,
                                const int *fds, size_t fd_count);

/* NULL and errno if the id is in use, or there are too many. */
INTERNAL dgram_cap *import_new(struct connection *connection, uint32_t index, bool once);

/* Makes room for `count` more exports. Returns 0, -ENOBUFS or -ENOMEM. */
INTERNAL int exports_reserve(struct connection *connection, size_t count);
INTERNAL void exports_clear(struct connection *connection);
INTERNAL void imports_clear(struct connection *connection);
