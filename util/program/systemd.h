/* What a program says to systemd. Without systemd, or built without libsystemd, it says nothing. */
#pragma once

#include <event2/event.h>

/* The one listening packet socket that systemd passes, -ENOENT if it passes none, or -EINVAL. */
int systemd_socket(void);

/* Such as "READY=1". */
void systemd_notify(const char *state);

/* Keeps the watchdog fed while the loop turns. Returns an event to free, or NULL. */
struct event *systemd_watchdog_start(struct event_base *events);
