/* Turns the settings into options for nats.c. */
#pragma once

#include <nats/nats.h>

#include "services/link/login.h"
#include "services/link/server_address.h"

#define NATS_WAIT_MS 2000   /* how long a server may take to connect, answer, or take a write */
#define NATS_RETRY_MS 250   /* the pause after every server has been tried */
#define NATS_PINGS_MISSED 3 /* one ping each NATS_WAIT_MS; then the next server is tried */

/*
 * Checks the files that the settings name, and reads the login. Call it once, before any thread
 * starts, since it changes the environment. Returns 0, or -errno after logging.
 */
int nats_options_prepare(const struct settings *settings, struct login *login);

/* Returns the options for one server, or NULL after logging why. */
natsOptions *nats_options_new(const struct settings *settings, const struct login *login,
                              const struct server_address *address);
