#include "tests/soak/audit.h"

#include <stdio.h>

#include "util/cleanup.h"
#include "util/macros.h"

/* How far one sender's numbers have been followed. */
struct trail {
	uint32_t due;
	size_t doubt;      /* the first that does not lie behind */
	size_t first_kill; /* the first since its last datagram that may be unspent */
};

struct walk {
	struct audit *audit;
	const struct send_log *send_logs;
	struct trail trails[SENDERS];
	bool *spent; /* for each kill so far */
	size_t kills;
};

static bool walk_fail(struct walk *walk, uint32_t sender, uint32_t number, const char *fault)
{
	snprintf(walk->audit->fault, sizeof(walk->audit->fault), "number %u of sender %u %s",
	         number, sender, fault);
	return false;
}

/* The earliest kill that fits is the one that later gaps are least able to use. */
static bool walk_spend_kill(struct walk *walk, struct trail *trail)
{
	while (trail->first_kill < walk->kills && walk->spent[trail->first_kill])
		trail->first_kill++;
	if (trail->first_kill == walk->kills)
		return false;
	walk->spent[trail->first_kill] = true;
	walk->audit->in_hand++;
	return true;
}

/* Finds an excuse for each of a sender's numbers from the one that is due up to `next`. */
static bool walk_excuse(struct walk *walk, uint32_t sender, uint32_t next)
{
	const struct send_log *send_log = &walk->send_logs[sender];
	struct trail *trail = &walk->trails[sender];

	for (; trail->due < next; trail->due++) {
		while (trail->doubt < send_log->doubt_count &&
		       send_log->doubts[trail->doubt].end <= trail->due)
			trail->doubt++;

		const struct doubt *doubt = trail->doubt < send_log->doubt_count
		                                    ? &send_log->doubts[trail->doubt]
		                                    : NULL;

		if (doubt && doubt->first <= trail->due && doubt->end <= next)
			walk->audit->unpromised++;
		else if (!walk_spend_kill(walk, trail))
			return walk_fail(walk, sender, trail->due, "is missing where it was due");
	}
	return true;
}

static bool walk_take(struct walk *walk, uint32_t sender, uint32_t number)
{
	if (sender >= SENDERS || number >= walk->send_logs[sender].end)
		return walk_fail(walk, sender, number, "was never sent");

	struct trail *trail = &walk->trails[sender];

	if (number < trail->due)
		return walk_fail(walk, sender, number, "came twice, or late");
	if (!walk_excuse(walk, sender, number))
		return false;
	trail->due++;
	trail->first_kill = walk->kills;
	walk->audit->received++;
	return true;
}

bool audit_port(struct audit *audit, const struct send_log send_logs[SENDERS],
                const uint32_t *journal, size_t length)
{
	AUTO_FREE bool *spent = calloc(length + 1, sizeof(*spent));
	struct walk walk = { .audit = audit, .send_logs = send_logs, .spent = spent };

	if (!spent)
		return walk_fail(&walk, 0, 0, "cannot be checked for lack of memory");
	for (size_t i = 0; i < length; i++)
		if (journal[i] == ENTRY_KILL)
			walk.kills++;
		else if (!walk_take(&walk, journal[i] >> NUMBER_BITS, journal[i] & NUMBER_MASK))
			return false;
	for (uint32_t sender = 0; sender < SENDERS; sender++)
		if (!walk_excuse(&walk, sender, send_logs[sender].end))
			return false;
	audit->kills += walk.kills;
	return true;
}
