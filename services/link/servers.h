/*
 * The NATS servers that the link may try: those of the settings, and then those that it learnt of
 * through its latest connection. Each has options of its own, for the name in its certificate.
 */
#pragma once

#include "services/link/attempt.h"
#include "services/link/nats_options.h"

#define SERVERS_LEARNT_MAX 32
#define SERVER_SLOTS (SERVERS_MAX + SERVERS_LEARNT_MAX)

struct server {
	natsOptions *options; /* NULL in a free slot */
	struct server_address address;
	struct attempt attempt;
};

/* Must start zeroed. */
struct servers {
	const struct settings *settings;
	struct login login;
	struct server slots[SERVER_SLOTS];
};

/* Returns 0, or -errno after logging. Call servers_close() in either case. */
int servers_open(struct servers *servers, const struct settings *settings);

/* Returns false if an attempt is still running, and then nats.c cannot be closed. */
bool servers_close(struct servers *servers);

/* Replaces the learnt servers with those known to `connection`, which was made to `origin`. */
void servers_learn(struct servers *servers, const struct server *origin,
                   natsConnection *connection);
