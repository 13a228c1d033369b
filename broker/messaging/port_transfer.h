/*
 * A port that its holder has given away. It is reserved for the heir until the heir binds it or
 * ends, or until the port's waiting time has passed.
 */
#pragma once

#include "broker/core/port.h"

#define GIVER_FORGOTTEN UINT64_MAX /* in port->giver, after a restart */

struct port_transfer {
	struct port *port;
	struct user *giver;
	struct dgram_stamp heir; /* a connection or, if that is 0, a pid */
	struct timer timer;
};

/* Returns 0 or -ENOMEM. In the quota of ports it takes the place of the giver's binding. */
int port_transfer_new(struct port *port, struct user *giver, const struct dgram_stamp *heir);
void port_transfer_free(struct port_transfer *transfer);

/* Restores a transfer that the last broker knew of. Returns 0 or -errno. */
int port_transfer_restore(struct bus *bus, uint64_t number, uid_t giver,
                          const struct dgram_stamp *heir);

/* Both accept NULL. A transfer is pending while its heir exists. */
bool port_transfer_is_for(const struct port_transfer *transfer, const struct peer *peer);
bool port_transfer_pending(const struct port_transfer *transfer);
