/* One account's part in one port's queue, which is what a queued datagram is charged to. */
#pragma once

#include "broker/core/port.h"

/* However full a port is, each user may have this fraction of its depth queued. */
#define RESERVE_FRACTION 16

/* What all accounts of one user have queued at a port. It leaves room for others in a flood. */
struct port_reserve {
	struct table_entry entry; /* in its user, by port */
	uint32_t usages, queued, bytes;
};

struct port_usage {
	struct table_entry entry; /* in its account, by port */
	struct port *port;
	struct account *account;
	uint64_t references; /* each queued datagram is one */
	struct port_reserve *reserve;
	struct list low_credit;      /* flows that wait for a grant */
	struct list low_credit_node; /* in the port, while there are any */
};

/* Both give a reference to an account's usage of a port. They return 0 or -errno. */
int port_usage_get(struct port_usage **found, struct account *account, uint8_t site,
                   uint64_t number);
int port_usage_of(struct port_usage **found, struct account *account, struct port *port);
void port_usage_free(struct port_usage *usage);

static inline struct port_usage *port_usage_reference(struct port_usage *usage)
{
	usage->references++;
	return usage;
}

static inline void port_usage_release(struct port_usage *usage)
{
	if (usage && --usage->references == 0)
		port_usage_free(usage);
}

void port_usage_release_pointer(struct port_usage **usage);
#define AUTO_USAGE CLEANUP(port_usage_release_pointer)

/*
 * How many more datagrams the port takes from the user of this usage. A long message counts as one
 * for each of its parts, but while there is any room it is let in whole.
 */
uint32_t port_usage_room(const struct port_usage *usage);
