/*
 * A site's JetStream stream, and the consumer that pushes its pieces to the link.
 *
 * On a single server both live in memory if they can: the brokers keep every piece until it has
 * arrived, so a disk would only add delay. Both are fitted to the limits of the server and the
 * account. A JetStream stream that an administrator has made is used as it is.
 */
#pragma once

#include <nats/nats.h>
#include <stdatomic.h>

#include "services/link/subject.h"
#include "util/program/log.h"

#define JETSTREAM_ACK_PREFIX "$JS.ACK." /* of the reply subject of what a consumer delivers */
#define JETSTREAM_MEBIBYTES 8
#define JETSTREAM_LEAST_MEBIBYTES 1 /* where there is no room for more; above DGRAM_LINK_WINDOW */
#define JETSTREAM_REPLICAS 3        /* in a cluster that has so many servers */
#define JETSTREAM_AGE_SECONDS 60
#define JETSTREAM_REDELIVER_SECONDS 10
#define JETSTREAM_UNACKNOWLEDGED 1024 /* pieces, unless the server allows fewer */
#define JETSTREAM_ACK_BATCHES 4       /* in which so many pieces are acknowledged */

struct jetstream {
	char name[SUBJECT_SIZE];
	struct subject pieces;   /* the subjects that JetStream captures */
	struct subject delivery; /* where the consumer pushes; unique to this process */
	enum {
		REPLICAS_UNKNOWN,
		REPLICAS_TOO_FEW,
		REPLICAS_ENOUGH,
	} replicas;
	struct log_limit warnings;

	/* How the consumer is to be acknowledged. Any thread may read these. */
	atomic_size_t batch_size; /* pieces */
	atomic_bool ack_each;     /* otherwise acknowledging a piece covers all before it */
};

void jetstream_init(struct jetstream *jetstream, const char *prefix, uint32_t site,
                    uint64_t instance);

/*
 * Creates the JetStream stream if it is missing, and starts delivery at the first piece that is not
 * acknowledged. Returns NULL, or the cause of the failure.
 */
const char *jetstream_open(struct jetstream *jetstream, jsCtx *js);

bool jetstream_is_open(const struct jetstream *jetstream, jsCtx *js);

/* Asks again for the replicas that the cluster could not place at creation. */
void jetstream_replicate(struct jetstream *jetstream, jsCtx *js);
