/*
 * From this bus to NATS: events as they happen, a beat, and a list of the local values for each
 * site that asks.
 *
 * One thread sends all three, and a list gives the values as they are at its place among the
 * events. So no receiver gets an older value after a newer one.
 */
#pragma once

#include "services/link/topics/topic_conn.h"
#include "util/table.h"

struct outbound {
	struct topic_conn *nats;
	const char *socket;
	dgram_conn *conn;
	atomic_bool stopping;
	atomic_uint_least64_t asks[DGRAM_SITE_MAX + 1]; /* by site: the ask's number, or 0 */

	/* The thread's. */
	uint64_t beat, beat_due;
	bool listing;
	struct table list; /* of struct listed, while `listing` */
};

/* Connects to the broker and subscribes. Returns 0, or -errno after logging any refusal. */
int outbound_open(struct outbound *outbound);

/* The thread. It ends when `stopping` is set and `conn` is woken. */
void *outbound_run(void *context);

/* Has a list sent to `site`. Any thread may call it. */
void outbound_ask(struct outbound *outbound, uint32_t site, uint64_t number);
