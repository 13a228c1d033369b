/*
 * The listening sockets, and the strangers who have connected and not yet said who they are.
 *
 * Strangers cannot lock an agent out. Each has a short time in all, and when there are too many,
 * the oldest from the most crowded host makes way for the newest.
 */
#pragma once

#include <event2/bufferevent.h>
#include <event2/event.h>

#include "services/agent-gateway/settings.h"
#include "util/list.h"
#include "util/program/log.h"

#define ACCEPT_BURST 16     /* connections accepted before the others get a turn */
#define ACCEPT_PAUSE_MS 100 /* when out of descriptors */

struct acceptor {
	/* Set by its owner. */
	struct event_base *events;
	const struct settings *settings;
	/* Takes over `bufferevent` and returns NULL, or else says why not. */
	const char *(*admit)(struct acceptor *acceptor, const struct entry *entry,
	                     struct bufferevent *bufferevent);

	struct event *listeners[LISTEN_MAX];
	struct event *resume;
	struct list pending_conns;
	size_t pending_count;
	/* Apart, so that a flood of idlers does not hide why a real agent was refused. */
	struct log_limit drops, refusals, connects;
};

/* Listens, but accepts nobody before acceptor_start(). Returns 0, or -errno after logging why. */
int acceptor_open(struct acceptor *acceptor);
void acceptor_start(struct acceptor *acceptor);
void acceptor_close(struct acceptor *acceptor);
