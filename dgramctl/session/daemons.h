/* The table of a session's broker and services, and how each is found and started. */
#pragma once

#include <stdint.h>

#include "dgramctl/session/session.h"

struct daemon {
	const char *program;
	const char *build_directory; /* its folder in a build tree */
	uint64_t port;               /* holding this port means ready; 0 for the broker */
	const char *port_name;       /* in place of `port` */
	bool configured;             /* takes the session's --config */
	bool stateful;               /* gets a --state-dir inside the session's directory */
	bool prints; /* gets the session's stdout, and time to finish writing there */
};

/* The broker comes first. The daemons start in this order and stop in reverse. */
extern const struct daemon daemons[];

size_t daemons_wanted(const struct session *session);

/* Returns the daemon's pid, or logs the cause and returns -1. */
pid_t daemon_start(const struct daemon *daemon, const struct session *session);

bool daemon_is_ready(const struct daemon *daemon, const struct session *session);
