/*
 * The thread that keeps the link joined, and logs what is wrong when it is not.
 *
 * Once a beat the supervisor connects to NATS, probes for a rival link, opens the JetStream stream
 * and checks the broker, skipping what is done already. It sends the beat only if every step
 * succeeded, and otherwise tries again without limit.
 */
#pragma once

#include "services/link/link.h"

#define SUPERVISOR_STALL_MS 10000 /* without a new check or attempt, the watchdog goes unfed */

/* Returns 0 or -errno. */
int supervisor_start(struct link *link);

/* Returns false if the thread is still running after STOP_WAIT_MS. */
bool supervisor_stop(struct link *link);

/* Has the supervisor run its checks now. With `outage`, the link must join again. */
void supervisor_wake(struct link *link, bool outage);
