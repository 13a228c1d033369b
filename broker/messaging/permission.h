/* Who may do what with a port. Each function returns 0 or the -errno that the client gets. */
#pragma once

#include "broker/core/port.h"

/* Does not consider whether the port has a holder now. */
int permission_to_bind(const struct peer *peer, const struct port *port);
int permission_to_purge(const struct peer *peer, const struct port *port);
int permission_to_send(const struct peer *peer, const struct port *port);

/* May the peer name this port as its source? NULL stands for no port. */
int permission_for_source(const struct peer *peer, const struct port *port);

/* The same for a port that need not be in use. */
int permission_for_source_number(const struct peer *peer, uint64_t number);
