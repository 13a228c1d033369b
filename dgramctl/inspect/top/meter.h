/*
 * Rates, from two readings of the broker's counts.
 *
 * A rate never spans a restart of the broker, and is never negative: a port's counts begin again
 * each time it comes into use.
 */
#pragma once

#include <dgram/inspect.h>
#include <dgram/topics.h>
#include <stdbool.h>

#include "dgramctl/inspect/filter.h"

struct counts {
	uint64_t accepted, received, lost, refused, published;
	uint64_t transfers;   /* that have ended well */
	uint64_t transferred; /* bytes; counted only by port */
};

struct reading {
	uint64_t time;
	uint64_t uptime_ms, connections, calls, queued, queued_bytes, operations;
	uint64_t subscriptions, retained;
	struct counts counts;
	struct dgram_port_info *ports; /* by number */
	size_t port_count;
	struct dgram_topic_info *topics; /* in the order of topic_compare() */
	size_t topic_count;
};

struct port_activity {
	const struct dgram_port_info *port;
	struct counts change;
};

/* Of a subscription or an active topic. Its count is in `accepted`. */
struct topic_activity {
	const struct dgram_topic_info *topic;
	struct counts change;
};

/* Starts zeroed. Each change is the latest reading minus the previous reading. */
struct meter {
	struct reading latest;
	uint64_t elapsed; /* 0, and no rates, without a previous reading from this broker */
	bool restarted;   /* the broker, since the previous reading */
	struct counts change;
	struct port_activity *ports; /* those that are shown, most in need of attention first */
	size_t port_count;
	struct topic_activity *topics; /* likewise */
	size_t topic_count;
};

/* Reads the ports and topics that pass the filter. Returns 0, or -errno and changes nothing. */
int meter_read(struct meter *meter, dgram_conn *conn, const struct filter *filter);

void meter_clear(struct meter *meter);
