/* Drives the core and the features. This is the last layer without I/O, so tests can start here. */
#pragma once

#include "broker/engine/dispatch.h"

/* Sets up a bus with all features. The arguments are those of bus_init(). */
void engine_init(struct bus *bus, const struct policy *policy, const struct bus_hooks *hooks,
                 uint64_t now, uint64_t seed);

/* Finishes what frames and timers have begun. Then bus->ready_peers says whom to write to. */
void engine_run(struct bus *bus);

/* Frees a peer whose connection has ended, and all that the features keep for it. */
void engine_disconnect(struct peer *peer);

/* Makes `away` present again in place of `newcomer`, which has done nothing and is freed. */
void engine_resume(struct peer *away, struct peer *newcomer);

/* Takes back all that has not been received, so that the queues can be saved. */
void engine_stop(struct bus *bus);

/* Frees what is left once all clients have been disconnected. */
void engine_destroy(struct bus *bus);
