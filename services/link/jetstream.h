/*
 * A site's JetStream stream, and the consumer that pushes its pieces to the link.
 *
 * On a single server both live in memory: the brokers keep every piece until it has arrived, so a
 * disk would add nothing but delay. A stream that an administrator has made is used as it is.
 */
#pragma once

#include <nats/nats.h>

#include "services/link/link_signal.h"

#define MAILBOX_MEBIBYTES 8
#define MAILBOX_REPLICAS 3 /* in a cluster that has so many servers */
#define MAILBOX_AGE_SECONDS 60
#define MAILBOX_REDELIVER_SECONDS 10
#define MAILBOX_UNACKNOWLEDGED 1024 /* pieces */

struct mailbox {
	char stream[SUBJECT_SIZE];
	struct subject pieces;   /* what the stream captures */
	struct subject delivery; /* where the consumer pushes, which is this process's alone */
	enum {
		COPIES_UNKNOWN,
		COPIES_WANTING,
		COPIES_SETTLED,
	} copies;
};

void mailbox_init(struct mailbox *mailbox, const char *prefix, uint32_t site, uint64_t instance);

/*
 * Makes the stream if need be, and has it deliver from the first piece that is not acknowledged.
 * Returns NULL, or why it could not.
 */
const char *mailbox_open(struct mailbox *mailbox, jsCtx *jetstream);

bool mailbox_is_open(const struct mailbox *mailbox, jsCtx *jetstream);

/* Tries again for the replicas that the cluster could not give when the stream was made. */
void mailbox_replicate(struct mailbox *mailbox, jsCtx *jetstream);
