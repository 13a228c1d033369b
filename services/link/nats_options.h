/* The settings as options for nats.c. Secrets pass from their files to it, and go nowhere else. */
#pragma once

#include <nats/nats.h>

#include "services/link/settings.h"

#define SECRET_MAX 4096     /* bytes of a password or token */
#define DIAL_WAIT_MS 2000   /* how long a server may take to connect, answer, or take a write */
#define DIAL_PAUSE_MS 250   /* between attempts */
#define DIAL_PINGS_MISSED 3 /* one each DIAL_WAIT_MS; then nats.c tries the next server */

/* Returns the options, or NULL after logging why. */
natsOptions *dial_options(const struct settings *settings);

/* The cause of this thread's latest failure in nats.c, in words. It lasts until the next call. */
const char *dial_error(natsStatus status);
