/* Carries topics between this bus and NATS: the parts, and their starting and stopping. */
#pragma once

#include "services/link/topics/inbound.h"
#include "services/link/topics/outbound.h"

/* Must start zeroed. */
struct bridge {
	struct topic_conn nats;
	struct inbound inbound;
	struct outbound outbound;
	pthread_t threads[2];
	size_t thread_count;
};

/* Connects to the broker and starts the threads. Returns 0, or -errno and may be called again. */
int bridge_start(struct bridge *bridge, const struct settings *settings, const char *socket,
                 uint32_t site, uint64_t instance);

/* Returns whether each thread ended within `timeout` milliseconds. */
bool bridge_stop(struct bridge *bridge, int timeout);

/* For when the threads of nats.c have ended too. */
void bridge_close(struct bridge *bridge);
