/*
 * A port that its holder has given away. It is reserved for the heir until the heir binds it or
 * ends, or until the port's waiting time has passed.
 */
#pragma once

#include "broker/core/port.h"

#define GIVER_FORGOTTEN UINT64_MAX /* in port->giver, after a restart */

struct port_transfer {
	struct port *port;
	struct account *giver;
	struct dgram_stamp heir;       /* a connection or, if that is 0, a pid */
	struct list heir_node;         /* in the heir's peer */
	struct process_watch *process; /* on an heir that is known by its pid */
	struct timer timer;
};

/*
 * Returns 0 or -ENOMEM. In the quota of ports the transfer takes the place of the giver's binding.
 * A process that started after `since`, in CLOCK_BOOTTIME, is not the heir, whatever its pid.
 */
int port_transfer_new(struct port *port, struct account *giver, const struct dgram_stamp *heir,
                      uint64_t since);
void port_transfer_free(struct port_transfer *transfer);

/* Restores a transfer that the last broker knew of. Returns 0 or -errno. */
int port_transfer_restore(struct bus *bus, uint64_t number, uid_t giver,
                          const struct dgram_stamp *heir, uint64_t since);

/* Ends a transfer whose heir will not come. It is then as if the giver had unbound the port. */
void port_transfer_lapse(struct port_transfer *transfer);

/* Lets a dirty port's transfer lapse if its heir has ended. */
void port_transfer_process(struct port *port);

/* The peer is ending. */
void port_transfers_lose_heir(struct peer *peer);

/* Both accept NULL. A transfer is pending while its heir exists. */
bool port_transfer_is_for(const struct port_transfer *transfer, const struct peer *peer);
bool port_transfer_pending(const struct port_transfer *transfer);
