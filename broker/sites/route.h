/*
 * The consumer of a port whose queue drains to another site. Senders see an ordinary port, and the
 * route spends credit at the remote one. So a full port there holds up only its own senders here.
 *
 * Most routed ports are known by the site and the remote port's number. An alias has a local number
 * instead, for classic programs: the link maps it, or the broker picks it as the source of a
 * datagram from that remote port.
 */
#pragma once

#include "broker/core/port.h"
#include "broker/sites/site.h"

#define ROUTE_RETRY_MS 1000 /* how long the remote broker's refusal stands */

/* Returns 0 or -ENOMEM. */
int route_new(struct port *port, struct site *site, uint64_t remote_port);

/* The port must be routed. */
struct dgram_address route_destination(const struct port *port);

void route_on_credit(struct peer *peer, const struct frame *frame);

/* Makes the local port `number` an alias, for as long as the link lasts. Returns 0 or -errno. */
int route_map(struct site *site, uint64_t remote_port, struct peer *link, uint64_t number);
void routes_unmap(struct site *site);

/* Makes a port of the reply range an alias, for as long as it is in use. Returns 0 or -ENOMEM. */
int route_new_alias(struct port *port, struct site *site, uint64_t remote_port);
void routes_visit_aliases(const struct site *site, reply_path_visitor *visit, void *context);

/* See struct site_ops. */
uint32_t route_alias(const struct peer *from, uint64_t remote_port);

/* The site has become reachable or unreachable. */
void routes_mark_dirty(struct site *site);

/* The site has been silent for too long. */
void routes_fail_calls(struct site *site);

/* The session has ended, and its credit with it. */
void routes_reset(struct site *site);

void routes_free(struct site *site);
