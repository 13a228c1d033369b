/*
 * Which other sites are reachable, and which link holds this site. There is no I/O or clock here.
 *
 * Of two links with one site number, the link that held the site first keeps it. Both compare
 * `since` and then `instance`, so they agree. Nothing is stored, so a dead link blocks no other.
 */
#pragma once

#include <dgram/conn.h>

#include "services/link/link_signal.h"
#include "services/link/subject.h"

#define BEAT_MS 1000
#define BEATS_MISSED 3 /* after so many, a neighbour counts as new, or this link as unhealthy */

struct presence {
	uint32_t site;
	bool refused; /* a rival holds the site; never cleared */
	uint64_t instance, since;
	uint64_t healthy_until; /* other sites get answers only until then */

	struct neighbour {
		uint64_t instance;
		uint64_t known_until;
		uint32_t round_trip;
		bool unreported; /* the broker has not been told `round_trip` */
	} neighbours[DGRAM_SITE_MAX + 1];
};

/* What the caller must do about a signal. Send `answers` to the site that the signal came from. */
struct reaction {
	bool malformed;
	bool rival;    /* another link has this site's number; see `refused` for who won */
	bool measured; /* a neighbour has a new round-trip time */
	size_t count;
	struct link_signal answers[2];
};

void presence_init(struct presence *presence, uint32_t site, uint64_t instance);

/* Makes a signal of this link's. */
struct link_signal presence_signal(const struct presence *presence, enum signal_kind kind,
                                   uint64_t now);

/* Records that the link is healthy and holds its site. Returns false if it has been refused. */
bool presence_hold(struct presence *presence, uint64_t now, uint64_t calendar);

struct reaction presence_hear(struct presence *presence, const char *subject, const void *bytes,
                              size_t size, uint64_t now);

/* Takes an unreported round-trip time. Returns the neighbour's site, or 0 if there is none. */
uint32_t presence_take_round_trip(struct presence *presence, uint32_t *round_trip);
