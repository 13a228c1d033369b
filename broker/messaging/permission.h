/* Who may do what with a port. Each function returns 0 or the -errno that the client gets. */
#pragma once

#include "broker/core/port.h"

/* Leaves aside whether it has a holder. */
int permit_bind(const struct peer *peer, const struct port *port);
int permit_purge(const struct peer *peer, const struct port *port);
int permit_send(const struct peer *peer, const struct port *port);

/* May the peer name this port as its source? NULL stands for no port. */
int permit_source(const struct peer *peer, const struct port *port);

/* The same for a port that need not be in use. */
int permit_source_number(const struct peer *peer, uint64_t number);
