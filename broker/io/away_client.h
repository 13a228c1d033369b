/*
 * A client of the last broker that has not come back. It may be busy for hours before it next calls
 * the library, so its connection counts as open for as long as its process lives.
 */
#pragma once

#include "broker/core/peer.h"
#include "broker/io/server.h"

#define AWAY_CLIENT_POLL_SECONDS 1    /* how often to look for a process when there is no pidfd */
#define AWAY_CLIENT_UNSEEN_SECONDS 60 /* how long to wait for a process whose pid we cannot see */

struct away_client;

/* `since` is when it connected, in CLOCK_BOOTTIME. Returns NULL if its process is gone. */
struct peer *away_client_add(struct server *server, const struct dgram_stamp *stamp,
                             uint64_t since);

bool away_client_gone(const struct away_client *away);

/* Its connection has ended. */
void away_client_end(struct away_client *away);

/* Leaves its peer alone. */
void away_client_free(struct away_client *away);
void away_clients_free(struct server *server);

/* A pid of 0, which cannot be seen from here, is taken to exist. */
bool process_exists(uint32_t pid);
