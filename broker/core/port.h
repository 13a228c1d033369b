/*
 * The port table. A port exists while something refers to it, and no longer.
 *
 * A share is one user's part in one port's queue. It is what lets a user who floods a port leave
 * room for the others.
 */
#pragma once

#include "broker/core/peer.h"
#include "broker/core/queue.h"
#include "util/cleanup.h"

/* However full a port is, each user may have this fraction of its depth queued. */
#define RESERVE_FRACTION 16

struct port {
	struct table_entry entry; /* by number and site */
	struct bus *bus;
	uint64_t references;
	struct user *charged_user; /* who pays for it, unless it is a low one */
	struct rule rule;
	struct list dirty_node, unreaped_node;
	bool swept; /* a sweep stirred it */

	struct queue queue;
	uint64_t accepted, received, lost;

	struct binding *binding;
	struct dgram_stamp holder_stamp; /* the present one, or else the latest */
	bool kept;                       /* for the latest holder's user, since it left a queue */
	bool demanded;
	uint64_t freed_at;
	uint32_t record; /* for the holder_changed hook to use */
	struct list pending_binds;
	struct port_transfer *transfer;
	uint64_t giver;      /* the connection that gave it to its holder or heir, or 0 */
	struct route *route; /* if its queue drains to another site */

	struct list low_credit; /* shares with flows that are short of credit */
	uint32_t flow_count, blocked;

	struct reply_port *reply;
	bool reply_expected; /* it was the source of a datagram that has been received */
	struct timer quarantine;
	struct list quarantine_node; /* in its founder */
	struct list calls;           /* made to it */

	struct list watches;
	uint64_t changes, changes_announced;
};

struct port_usage {
	struct table_entry entry; /* in its user, by port */
	struct port *port;
	struct user *user;
	uint64_t references;
	uint32_t queued;
	struct list low_credit; /* flows */
	struct list low_credit_node;
};

static inline uint64_t port_number(const struct port *port)
{
	return port->entry.key.words[0];
}

/* 0 unless it stands here for a port of another site, under that port's number. */
static inline uint8_t port_site(const struct port *port)
{
	return (uint8_t)port->entry.key.words[1];
}

static inline void port_mark_dirty(struct port *port)
{
	list_include(&port->bus->dirty, &port->dirty_node);
}

static inline void port_report_holder(struct port *port)
{
	if (port->bus->hooks->holder_changed)
		port->bus->hooks->holder_changed(port);
}

struct port *port_find(struct bus *bus, uint64_t number);
struct port *port_find_at(struct bus *bus, uint8_t site, uint64_t number);

/* Gives a reference to a port, which comes into use on the user's account if need be. */
int port_get(struct port **port, struct user *user, uint8_t site, uint64_t number);
struct port *port_reference(struct port *port);
void port_release(struct port *port);
void port_free(struct port *port);
void port_apply_policy(struct port *port);

/* For CLEANUP. */
void port_release_pointer(struct port **port);
void port_usage_release_pointer(struct port_usage **usage);
#define AUTO_PORT CLEANUP(port_release_pointer)
#define AUTO_USAGE CLEANUP(port_usage_release_pointer)

/* Gives a reference to a user's share in a port. */
int port_usage_get(struct port_usage **found, struct user *user, uint8_t site, uint64_t number);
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

/* How many more datagrams the port takes from this user. */
uint32_t port_usage_room(const struct port_usage *usage);
