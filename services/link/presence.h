/*
 * Who else is there, and who holds this site: the rules for signals, with no I/O and no clock.
 *
 * Of two links with one site number, the one that held it first keeps it. Both compare the same
 * two pairs of numbers, so they agree. Nothing is stored, so a dead link defends nothing.
 */
#pragma once

#include <dgram/conn.h>

#include "services/link/link_signal.h"

#define BEAT_MS 1000
#define BEATS_MISSED 3 /* after which a site is greeted again, or a link stops answering */

struct presence {
	uint32_t site;
	bool refused; /* for good */
	uint64_t instance, since;
	uint64_t fit_until; /* it answers other sites only while it is known to be able to carry */

	struct neighbour {
		uint64_t instance;
		uint64_t known_until;
		uint32_t round_trip;
		bool fresh; /* the broker has yet to be told */
	} neighbours[DGRAM_SITE_MAX + 1];
};

/* What a signal calls for. Answers go to the site that it came from. */
struct reaction {
	bool malformed;
	bool rival; /* another link has this site's number; see `refused` for who won */
	bool news;  /* a neighbour has become fresh */
	size_t count;
	struct signal answers[2];
};

void presence_init(struct presence *presence, uint32_t site, uint64_t instance);

/* A beat or a claim. */
struct signal presence_signal(const struct presence *presence, enum signal_kind kind, uint64_t now);

/* Says that the link can carry. Returns false, and changes nothing, if it has been refused. */
bool presence_hold(struct presence *presence, uint64_t now, uint64_t calendar);

struct reaction presence_hear(struct presence *presence, const char *subject, const void *bytes,
                              size_t size, uint64_t now);

/* Takes a fresh neighbour and returns its site, or 0. */
uint32_t presence_take_news(struct presence *presence, uint32_t *round_trip);
