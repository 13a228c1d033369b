/* Other brokers: the frames of the link, and what the lower folders need to know of sites. */
#include "broker/sites/feature.h"

#include "broker/sites/link.h"
#include "broker/sites/reply_permit.h"
#include "broker/sites/route.h"

static const struct handler from_client[] = {
	{ FRAME_LINK, 0, link_on_link },
	{ FRAME_PIECE, FRAME_ANSWER_ME | FRAME_AGAIN | FRAME_KNOWS_NAMES, link_on_piece },
	{ 0 },
};

static const struct handler from_site[] = {
	{ FRAME_CREDIT, 0, route_on_credit },
	{ 0 },
};

static struct peer *sites_find_peer(const struct bus *bus, uint8_t site)
{
	return bus->sites[site] ? bus->sites[site]->peer : NULL;
}

static int sites_add_site(struct bus *bus, uint8_t site)
{
	return site_get(bus, site) ? 0 : -ENOMEM;
}

static int sites_add_route(struct port *port)
{
	return route_new(port, port->bus->sites[port_site(port)], port_number(port));
}

/* Nothing passes through to a third site, so nothing can go round in a loop. */
static bool sites_may_send(const struct peer *from, const struct port *port)
{
	return !port_is_routed(port) && !port_is_topic(port_number(port)) &&
	       (link_exports(port->bus, port_number(port)) ||
	        reply_permit_exists(from->site, port_number(port)));
}

static void sites_start(struct bus *bus)
{
	static const struct site_ops ops = {
		.find_peer = sites_find_peer,
		.add_site = sites_add_site,
		.add_route = sites_add_route,
		.may_send = sites_may_send,
		.alias = route_alias,
	};

	bus->site_ops = &ops;
}

static bool sites_run(struct bus *bus)
{
	struct peer *peer = list_shift(&bus->ready_sites, struct peer, ready_node);

	if (peer)
		site_process(peer->site);
	return peer;
}

static void sites_stop(struct bus *bus)
{
	bus->lost_in_flight += sites_disconnect(bus);
}

const struct feature sites_feature = {
	.from_client = from_client,
	.from_site = from_site,
	.start = sites_start,
	.run = sites_run,
	.disconnect = link_forget,
	.stop = sites_stop,
	.finish = sites_free,
};
