/*
 * A port on its way from one holder to the next. It is kept for its heir until that binds it, ends,
 * or has let the port's waiting time pass.
 */
#pragma once

#include "broker/core/port.h"

#define GIVER_FORGOTTEN UINT64_MAX /* stands for its connection after a restart */

struct port_transfer {
	struct port *port;
	struct user *giver;
	struct dgram_stamp heir; /* a connection or, if that is 0, a pid */
	struct timer timer;
};

/* Returns 0 or -ENOMEM. It takes the place of the giver's binding in the quota. */
int port_transfer_new(struct port *port, struct user *giver, const struct dgram_stamp *heir);
void port_transfer_free(struct port_transfer *transfer);

/* Brings back a gift that the last broker knew of. Returns 0 or -errno. */
int port_transfer_restore(struct bus *bus, uint64_t number, uid_t giver,
                          const struct dgram_stamp *heir);

/* Both accept NULL. */
bool port_transfer_is_for(const struct port_transfer *transfer, const struct peer *peer);
bool port_transfer_pending(const struct port_transfer *transfer);
