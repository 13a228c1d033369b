/* Socket activation, notification and the watchdog. Each is a no-op without systemd. */
#pragma once

#include <event2/event.h>

/* The one listening packet socket that systemd passes, -ENOENT if it passes none, or -EINVAL. */
int systemd_socket(void);

/* Such as "READY=1". */
void systemd_notify(const char *state);

/*
 * Pings the watchdog while the event loop runs. If `feed` is not NULL, it is called instead, and
 * may notify "WATCHDOG=1". Returns an event to free, or NULL.
 */
struct event *systemd_watchdog_start(struct event_base *events, event_callback_fn feed,
                                     void *context);
