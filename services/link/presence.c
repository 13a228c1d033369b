#include "services/link/presence.h"

#include <dgram/link.h>

#include "util/clock.h"
#include "util/invariant.h"

#define BEAT_TIMEOUT (BEAT_MS * MILLISECOND * BEATS_MISSED)

void presence_init(struct presence *presence, uint32_t site, uint64_t instance)
{
	*presence = (struct presence){ .site = site, .instance = instance, .since = NEVER };
}

struct link_signal presence_signal(const struct presence *presence, enum signal_kind kind,
                                   uint64_t now)
{
	return (struct link_signal){ kind, presence->instance, presence->since, .sent = now };
}

bool presence_hold(struct presence *presence, uint64_t now, uint64_t calendar)
{
	if (presence->refused)
		return false;
	if (presence->since == NEVER)
		presence->since = calendar;
	presence->healthy_until = now + BEAT_TIMEOUT;
	return true;
}

static void presence_echo(const struct presence *presence, const struct link_signal *asked,
                          struct reaction *reaction)
{
	struct link_signal echo = presence_signal(presence, SIGNAL_ECHO, asked->sent);

	echo.asker = asked->instance;
	reaction->answers[reaction->count++] = echo;
}

/* Only a probe or an echo makes this link yield: a beat may be from a link that has since died. */
static void presence_contest(struct presence *presence, const struct link_signal *rival,
                             struct reaction *reaction)
{
	bool rival_wins = rival->since != presence->since ? rival->since < presence->since
	                                                  : rival->instance < presence->instance;

	reaction->rival = true;
	presence->refused = rival_wins && rival->kind != SIGNAL_BEAT;
	if (!presence->refused && rival->kind != SIGNAL_ECHO)
		presence_echo(presence, rival, reaction);
}

static void neighbour_hear(struct presence *presence, struct neighbour *neighbour,
                           const struct link_signal *signal, uint64_t now,
                           struct reaction *reaction)
{
	bool known = neighbour->instance == signal->instance && now < neighbour->known_until;

	if (signal->kind == SIGNAL_BEAT) {
		presence_echo(presence, signal, reaction);
		if (!known)
			reaction->answers[reaction->count++] =
				presence_signal(presence, SIGNAL_BEAT, now);
	} else if (now - signal->sent < DGRAM_SITE_SILENCE_MS * MILLISECOND) {
		neighbour->round_trip = (uint32_t)(now - signal->sent);
		neighbour->unreported = reaction->measured = true;
	}
	neighbour->instance = signal->instance;
	neighbour->known_until = now + BEAT_TIMEOUT;
}

struct reaction presence_hear(struct presence *presence, const char *subject, const void *bytes,
                              size_t size, uint64_t now)
{
	uint32_t site = subject_source(subject);
	struct reaction reaction = { 0 };
	struct link_signal signal;

	if (site == 0 || !link_signal_decode(bytes, size, &signal) ||
	    (signal.kind == SIGNAL_PROBE && site != presence->site))
		return (struct reaction){ .malformed = true };
	if (presence->refused || signal.kind >= SIGNAL_KIND_END ||
	    signal.instance == presence->instance ||
	    (signal.kind == SIGNAL_ECHO && signal.asker != presence->instance))
		return reaction;
	if (site == presence->site)
		presence_contest(presence, &signal, &reaction);
	else if (now < presence->healthy_until)
		neighbour_hear(presence, &presence->neighbours[site], &signal, now, &reaction);
	invariant(!presence->refused || reaction.count == 0);
	return reaction;
}

uint32_t presence_take_round_trip(struct presence *presence, uint32_t *round_trip)
{
	for (uint32_t site = 1; site <= DGRAM_SITE_MAX; site++) {
		struct neighbour *neighbour = &presence->neighbours[site];

		if (neighbour->unreported) {
			neighbour->unreported = false;
			*round_trip = neighbour->round_trip;
			return site;
		}
	}
	return 0;
}
