#include "tests/soak/audit.h"

#include <stdio.h>

#include "util/cleanup.h"
#include "util/macros.h"

/* How far one sender's numbers have been followed. */
struct trail {
	uint32_t due;
	size_t doubt;  /* the first that does not lie behind */
	size_t excuse; /* the first span since its last datagram that may still excuse one */
};

struct walk {
	struct audit *audit;
	const struct send_log *send_logs;
	struct trail trails[SENDERS];
	const struct span *journal;
	size_t place;    /* the span that is being checked */
	uint32_t *spent; /* for each span, how many datagrams it has excused */
};

static bool walk_fail(struct walk *walk, uint32_t sender, uint32_t number, const char *fault)
{
	snprintf(walk->audit->fault, sizeof(walk->audit->fault), "number %u of sender %u %s",
	         number, sender, fault);
	return false;
}

static bool span_is_end(const struct span *span)
{
	return span->entry == ENTRY_KILL || span->entry == ENTRY_OUTAGE;
}

/* The earliest end of a receiver that fits is the one that later gaps are least able to use. */
static bool walk_blame_receiver(struct walk *walk, struct trail *trail)
{
	for (; trail->excuse < walk->place; trail->excuse++) {
		const struct span *span = &walk->journal[trail->excuse];

		if (span_is_end(span) && walk->spent[trail->excuse] < span->count) {
			walk->spent[trail->excuse]++;
			walk->audit->in_hand += span->entry == ENTRY_KILL;
			walk->audit->in_outage += span->entry == ENTRY_OUTAGE;
			return true;
		}
	}
	return false;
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
			walk->audit->with_sender++;
		else if (!walk_blame_receiver(walk, trail))
			return walk_fail(walk, sender, trail->due, "is missing where it was due");
	}
	return true;
}

static bool walk_take(struct walk *walk, const struct span *span)
{
	uint32_t sender = span->entry >> NUMBER_BITS, first = span->entry & NUMBER_MASK;
	uint32_t end = first + span->count;

	if (sender >= SENDERS || end > walk->send_logs[sender].end)
		return walk_fail(walk, sender, end - 1, "was never sent");

	struct trail *trail = &walk->trails[sender];

	if (first < trail->due)
		return walk_fail(walk, sender, first, "came twice, or late");
	if (!walk_excuse(walk, sender, first))
		return false;
	trail->due = end;
	trail->excuse = walk->place;
	walk->audit->received += span->count;
	return true;
}

bool audit_port(struct audit *audit, const struct send_log send_logs[SENDERS],
                const struct span *journal, size_t length)
{
	AUTO_FREE uint32_t *spent = calloc(length + 1, sizeof(*spent));
	struct walk walk = {
		.audit = audit, .send_logs = send_logs, .journal = journal, .spent = spent
	};

	if (!spent)
		return walk_fail(&walk, 0, 0, "cannot be checked for lack of memory");
	for (; walk.place < length; walk.place++) {
		const struct span *span = &journal[walk.place];

		audit->kills += span->entry == ENTRY_KILL;
		if (!span_is_end(span) && !walk_take(&walk, span))
			return false;
	}
	for (uint32_t sender = 0; sender < SENDERS; sender++)
		if (!walk_excuse(&walk, sender, send_logs[sender].end))
			return false;
	return true;
}
