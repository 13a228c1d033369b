/*
 * Subscribing, and printing what comes.
 *
 * The events that are at hand go out in one write, so a subscriber that falls behind gets faster,
 * and nothing is held back while it waits.
 */
#pragma once

#include "dgramctl/messaging/output.h"

#define SUBSCRIBER_RETRY_MS 100 /* between looks for a broker that has not started */

struct subscriber {
	/* Set by the caller, who zeroes the rest. */
	char **patterns; /* ends with NULL */
	const char *socket;
	uint64_t count; /* 0 for no end */
	int timeout;
	struct output output;

	dgram_conn *conn;
	int fd;
	size_t replaying; /* subscriptions whose retained values have not all come */
	uint64_t printed;
	uint64_t deadline;
	bool timed_out;
};

/* Returns an exit code. */
int subscriber_run(struct subscriber *subscriber);
