/* The NATS server, which is both a peer and what the links between sites use. */
#pragma once

#include <stdbool.h>

#define NATS_SERVER "nats-server"

/* Starts one, waits until it listens, and returns its URL. */
const char *nats_serve(bool with_jetstream);
