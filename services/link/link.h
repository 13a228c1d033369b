/*
 * dgram-link, and what its threads share.
 *
 * A piece is passed on by the thread that receives it, so that it waits for no other: the main
 * loop publishes what the broker hands it, and a thread of nats.c puts what JetStream delivers.
 * Whatever has to wait for an answer, from NATS or the broker, is left to the steward's thread.
 */
#pragma once

#include <stdatomic.h>

#include "services/link/nats_options.h"
#include "services/link/jetstream.h"
#include "services/link/presence.h"
#include "services/link/broker_conn.h"
#include "services/runtime/service.h"
#include "util/clock.h"

#define STOP_WAIT_MS 500 /* how long a link that is told to stop waits for its threads */

/* One connection to NATS, which lasts through any number of reconnections. */
struct line {
	natsConnection *connection;
	jsCtx *jetstream;
	natsSubscription *to_all, *to_here, *pieces;
};

/*
 * Pieces that were delivered. Acknowledging the last covers the others. They are also freed
 * together, since nats.c wakes a thread to free a message.
 */
struct debt {
	natsMsg *pieces[MAILBOX_UNACKNOWLEDGED / 4];
	size_t count, bytes;
};

struct link {
	struct service service;
	struct settings settings;
	struct tie tie;
	struct mailbox mailbox;
	const char *prefix;
	natsOptions *options;
	pthread_t steward;
	bool has_steward;
	struct event *refusal; /* on an eventfd, by which another thread ends the main loop */

	/* The steward changes the line, and the main loop uses it, under this lock. */
	pthread_mutex_t line_lock;
	struct line line;
	atomic_bool joined; /* the site is claimed and its mailbox open, since the last outage */
	uint64_t receipt_due[DGRAM_SITE_MAX + 1]; /* the main loop's */

	atomic_uint_least64_t sent, received, dropped, malformed;

	/* Nobody waits for anything while holding this lock, which guards the rest. */
	pthread_mutex_t lock;
	pthread_cond_t stirred; /* for the steward */
	struct presence presence;
	struct debt debt;
	uint64_t round_due;
	unsigned outages;
	bool stopping;
	struct log_limit bad_messages, errors, rivals;
};

/* steward.c: the thread that connects, claims the site, beats, and reports what is wrong. */
void *steward_run(void *context);

/* Has the steward start a round now. After an outage it joins afresh. */
void steward_stir(struct link *link, bool outage);

/* carrier.c: the traffic. Opening needs a line with nothing but its connection. */
natsStatus carrier_open(struct link *link, struct line *line);
void carrier_send_pieces(struct link *link);
void carrier_acknowledge(struct link *link, natsConnection *connection);
void carrier_on_error(natsConnection *connection, natsSubscription *subscription, natsStatus status,
                      void *context);
