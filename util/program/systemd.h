/* Socket activation, notification and the watchdog. Each is a no-op without systemd. */
#pragma once

#include <event2/event.h>

/* The one listening packet socket that systemd passes, -ENOENT if it passes none, or -EINVAL. */
int systemd_socket(void);

/* Sends a state such as "STOPPING=1". It never waits, so a full socket loses the state. */
void systemd_notify(const char *state);

/*
 * Sends a string constant that starts with "READY=1". While the socket is full, the event loop
 * tries again with the latest such state. Only the loop's thread may call this.
 */
void systemd_notify_ready(struct event_base *events, const char *state);

/*
 * Pings the watchdog while the event loop runs. If `feed` is not NULL, it is called instead, and
 * may notify "WATCHDOG=1". Returns an event to free, or NULL.
 */
struct event *systemd_watchdog_start(struct event_base *events, event_callback_fn feed,
                                     void *context);
