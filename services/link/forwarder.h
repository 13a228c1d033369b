/* Forwards pieces between the broker and JetStream, and answers the signals of other links. */
#pragma once

#include "services/link/link.h"

/* Fills in the rest of `nats`, which so far has only its `connection`. */
natsStatus forwarder_open(struct link *link, struct nats_conn *nats);

/* Publishes up to SERVICE_BURST pieces that the broker has ready. */
void forwarder_send_pieces(struct link *link);

/* Acknowledges and frees the delivered pieces. With a NULL `connection` they are only freed. */
void forwarder_acknowledge(struct link *link, natsConnection *connection);

/* The error handler for nats.c. `context` is the link. */
void forwarder_on_error(natsConnection *connection, natsSubscription *subscription,
                        natsStatus status, void *context);
