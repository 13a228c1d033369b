/*
 * The state that the threads of dgram-link share.
 *
 * The thread that receives a piece also forwards it, so a piece never waits for another thread: the
 * main loop publishes pieces from the broker, and a thread of nats.c hands the broker the pieces
 * from JetStream. Work that waits for NATS or the broker to answer is the supervisor's.
 */
#pragma once

#include <stdatomic.h>

#include "services/link/broker_conn.h"
#include "services/link/jetstream.h"
#include "services/link/nats_conn.h"
#include "services/link/presence.h"
#include "services/link/servers.h"
#include "services/link/topics/bridge.h"
#include "services/runtime/service.h"
#include "util/clock.h"

#define STOP_WAIT_MS 500 /* how long a link that is told to stop waits for its threads */

/*
 * Pieces that were delivered and are not yet acknowledged. They are also freed together, because
 * each free wakes a thread of nats.c.
 */
struct ack_batch {
	natsMsg *pieces[JETSTREAM_UNACKNOWLEDGED / JETSTREAM_ACK_BATCHES];
	size_t count, bytes;
};

struct link {
	struct service service;
	struct settings settings;
	struct broker_conn broker;
	struct jetstream jetstream;
	struct bridge bridge; /* unused without topics */
	const char *prefix;
	struct servers servers; /* the supervisor's, while it runs */
	pthread_t supervisor;
	bool has_supervisor;
	atomic_uint_least64_t stalled_at; /* unless the supervisor makes progress before then */
	struct event *refusal; /* an eventfd by which another thread ends the main loop */

	/* Held by the supervisor to replace `nats`, and by the main loop to use it. */
	pthread_mutex_t nats_lock;
	struct nats_conn nats;
	atomic_bool joined; /* since the last outage, no rival won and JetStream is open */
	uint64_t publish_ack_due[DGRAM_SITE_MAX + 1]; /* main loop only */

	atomic_uint_least64_t sent, received, dropped, malformed;

	/* Guards the members below. No thread blocks while it holds this lock. */
	pthread_mutex_t lock;
	pthread_cond_t wakeup; /* wakes the supervisor */
	struct presence presence;
	struct ack_batch unacked;
	uint64_t checks_due;
	unsigned outages;
	bool stopping;
	struct log_limit bad_messages, errors, rivals;
};
