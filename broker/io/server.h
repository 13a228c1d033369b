/* The broker's I/O: one libevent loop round the core. Every event begins and ends a step. */
#pragma once

#include <event2/event.h>

#include "broker/engine/engine.h"
#include "broker/io/client_table.h"
#include "broker/io/listener.h"
#include "broker/io/state_dir.h"
#include "util/program/log.h"

struct server {
	struct bus bus;
	struct bus_hooks hooks;
	struct event_base *events;
	struct event *timer;
	uint64_t timer_at;

	struct listener listener;
	struct client_table client_table;
	struct list clients;
	struct list away_clients;
	struct list unread, closing_sockets; /* see fd_passing.h */
	struct state_dir state_dir;
	uint32_t descriptors, descriptors_max; /* that clients and away clients take */

	struct log_limit client_log, trouble_log;
};

static inline struct server *server_of(struct bus *bus)
{
	return container_of(bus, struct server, bus);
}

static inline uint32_t server_descriptors_left(const struct server *server)
{
	uint32_t used = server->descriptors + server->bus.used[QUOTA_DESCRIPTORS];

	return used < server->descriptors_max ? server->descriptors_max - used : 0;
}

/* Returns 0 or -ENOMEM. Finish it either way. */
int server_init(struct server *server, const struct policy *policy);
void server_finish(struct server *server);

/* Gives the core the time. */
void server_begin_step(struct server *server);

/* Lets the core finish, writes its output, and closes the clients that are at fault. */
void server_end_step(struct server *server);

/* Takes in all that clients have sent, and takes back all that they have not received. */
void server_quiesce(struct server *server);
