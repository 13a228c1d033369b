/* Turns the settings into options for nats.c. Secrets are read here, and go only to nats.c. */
#pragma once

#include <nats/nats.h>

#include "services/link/settings.h"

#define SECRET_MAX 4096     /* bytes of a password or token */
#define NATS_WAIT_MS 2000   /* how long a server may take to connect, answer, or take a write */
#define NATS_RETRY_MS 250   /* the pause between attempts to connect */
#define NATS_PINGS_MISSED 3 /* one ping each NATS_WAIT_MS; then the next server is tried */

/* Returns the options, or NULL after logging why. */
natsOptions *nats_options_new(const struct settings *settings);
