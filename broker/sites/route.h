/*
 * A port whose queue drains to another site. Senders meet it like any port, and it in turn spends
 * credit at the far one, so a full port there holds up only its own senders here.
 *
 * Most are known by the site and the far port's number. An alias has a local number instead, for
 * classic programs: the link maps it, or the broker picks it for the source of a remote datagram.
 */
#pragma once

#include "broker/core/port.h"
#include "broker/sites/site.h"

#define ROUTE_RETRY_MS 1000 /* how long the far broker's refusal stands */

/* Returns 0 or -ENOMEM. */
int route_new(struct port *port, struct site *site, uint64_t remote_port);
void route_free(struct route *route);

struct dgram_address route_destination(const struct route *route);
bool route_reachable(const struct route *route);

/* Has the far broker agreed to take plain datagrams? Until then senders get no credit. */
bool route_open(const struct route *route);

/* Why nothing can be sent there now, as -errno, or 0. */
int route_refusal(const struct route *route);

/* Sends on what it can, for a stirred port. */
void route_schedule(struct route *route);

void route_on_credit(struct peer *peer, const struct frame *frame);

/* Returns 0 or -errno. */
int route_map(struct site *site, uint64_t remote_port, struct peer *link, uint64_t number);
void routes_unmap(struct site *site);

/* The local number for a far port, or 0 if there is none to be had. */
uint32_t route_alias(struct site *site, uint64_t remote_port);

/* News of the site: it came or went, it has been silent too long, or its session ended. */
void routes_mark_dirty(struct site *site);
void routes_fail_calls(struct site *site);
void routes_reset(struct site *site);
