/*
 * The whole broker but its I/O: frames go in through dispatch_frames(), come out of peer_output(),
 * and the time is whatever bus_advance() was last told. dgram-architecture(7) has the tour.
 *
 * Handling a frame does the least that it can and stirs the ports that it touched. engine_run()
 * then looks at each of them once, so a packet of datagrams costs one pass. Ports are freed only
 * there.
 */
#pragma once

#include "broker/core/counters.h"
#include "broker/core/policy.h"
#include "broker/core/timer.h"
#include "broker/core/unique.h"
#include "protocol/frame.h"
#include "util/clock.h"
#include "util/list.h"
#include "util/table.h"

struct bus;
struct peer;
struct port;

/* What the core needs of the world. Any may be NULL. */
struct bus_hooks {
	/* Has it closed its socket, although we have not read that far? */
	bool (*has_hung_up)(struct peer *peer);
	/* A child that it has just forked may hold its socket a moment after its end. */
	bool (*process_exists)(uint32_t pid);
	/* Raises the ceiling of unique numbers, with a key if need be. Returns 0 or -errno. */
	int (*renew_unique)(struct bus *bus);
	/* Sends a frame with descriptors at once. Returns 0 or -errno. */
	int (*send_fds)(struct peer *peer, const struct frame *frame, const int *fds,
	                uint32_t count);
	void (*close)(const int *fds, size_t count);
	/* The port gained or lost its holder, or its heir. */
	void (*holder_changed)(struct port *port);
	/* The port has a unit, and began or ceased to have datagrams but no holder. */
	void (*demand_changed)(struct port *port);
	/* A burst is over, and its memory is free. */
	void (*shrunk)(struct bus *bus);
};

struct port_range {
	uint64_t first, last;
};

struct bus {
	const struct policy *policy;
	const struct bus_hooks *hooks;
	uint64_t now, started;
	uint64_t next_connection;
	uint32_t next_reply_port; /* from the first of them */
	uint64_t epoch;           /* changes whenever the answer to "may it send?" might */

	uint8_t site;
	struct unique unique;
	struct site *sites[WIRE_SITE_MAX + 1]; /* the others, once they are heard of */
	struct peer *link;
	struct port_range *exports;
	size_t export_count;

	struct table ports, peers, users, match_buckets, fd_lists;
	struct list dirty;       /* ports for engine_run() */
	struct list unreaped;    /* ports for the next sweep */
	struct list ready_peers; /* peers that have output, or a fault */
	struct list ready_sites; /* the same for sites, which engine_run() sees to */
	struct list monitors;
	uint32_t monitor_count;
	struct timers timers;
	struct timer sweep;

	uint64_t accepted_at_sweep;
	uint64_t high_water; /* the most objects held since the last shrinking */

	uint32_t used[QUOTA_COUNT];
	uint32_t in_flight; /* out of the queues and not yet received: answers, and what crosses */
	uint32_t lost_in_flight; /* at the stop */
	struct counters counters;
};

/* `seed` must differ from that of earlier brokers, by more than they had connections. */
void engine_init(struct bus *bus, const struct policy *policy, const struct bus_hooks *hooks,
                 uint64_t now, uint64_t seed);

/* Frees what is left once the peers have been freed. */
void engine_destroy(struct bus *bus);

static inline bool site_is_here(const struct bus *bus, uint32_t site)
{
	return site == 0 || site == bus->site;
}

/* Makes sure that an id from an earlier broker is not given out again. */
static inline void bus_reserve_connection_id(struct bus *bus, uint64_t connection)
{
	if (connection == connection_local(connection))
		bus->next_connection = MAX(bus->next_connection, connection + 1);
}

/* The old policy may be freed afterwards. */
void bus_set_policy(struct bus *bus, const struct policy *policy);

/* Moves the clock, and does what has become due. */
void bus_advance(struct bus *bus, uint64_t now);

/* Finishes what the calls since the last run began. Then `ready_peers` says whom to write to. */
void engine_run(struct bus *bus);

/* Takes note of all that holders have received. */
void queues_reap(struct bus *bus);

/* For a port with datagrams pushed, and no alarm that is sure to bring it back to us. */
void port_sweep_later(struct port *port);
