#include "broker/inspect/stats.h"

#include <string.h>

#include "broker/core/port.h"
#include "broker/messaging/answer_count.h"
#include "util/program/log.h"

static const char *const outcome_names[OUTCOME_COUNT] = {
	[OUTCOME_RECEIVED] = "received", [LOST_EXPIRED] = "lost.expired",
	[LOST_PURGED] = "lost.purged",   [LOST_WITHDRAWN] = "lost.withdrawn",
	[LOST_LATE] = "lost.late",       [LOST_ORPHANED] = "lost.orphaned",
	[LOST_NO_ROOM] = "lost.no_room", [LOST_REFUSED] = "lost.refused",
	[LOST_RESTART] = "lost.restart", [LOST_SITE] = "lost.site",
	[LOST_SLOW] = "lost.slow",       [LOST_CRASH] = "lost.crash",
};

static const char *const transfer_names[TRANSFER_OUTCOME_COUNT] = {
	[TRANSFER_DONE] = "transfers.done",
	[TRANSFER_BROKEN] = "transfers.broken",
	[TRANSFER_TIMED_OUT] = "transfers.timed_out",
	[TRANSFER_DISCARDED] = "transfers.discarded",
};

static const char *const refusal_names[REFUSAL_COUNT] = {
	[REFUSED_DENIED] = "refused.denied",
	[REFUSED_NO_HOLDER] = "refused.no_holder",
	[REFUSED_QUOTA] = "refused.quota",
	[REFUSED_ADDRESS] = "refused.address",
	[REFUSED_DESCRIPTORS] = "refused.descriptors",
	[REFUSED_SIZE] = "refused.size",
};

void stats_read(struct bus *bus, struct stat_value stats[STATS_COUNT])
{
	table_for_each(port, &bus->ports, struct port)
		queue_reap(port);
	table_for_each(peer, &bus->peers, struct peer)
		answer_count_reap(peer);

	const struct stat_value first[] = {
		{ "uptime_ms", (bus->now - bus->started) / MILLISECOND, true },
		{ "connections", bus->used[QUOTA_CONNECTIONS], true },
		{ "ports", bus->used[QUOTA_PORTS], true },
		{ "calls", bus->used[QUOTA_CALLS], true },
		{ "watches", bus->used[QUOTA_WATCHES], true },
		{ "operations", bus->used[QUOTA_OPERATIONS], true },
		{ "descriptors", bus->used[QUOTA_DESCRIPTORS], true },
		{ "credit", bus->used[QUOTA_CREDIT], true },
		{ "queued", (uint64_t)bus->used[QUOTA_DATAGRAMS] + bus->in_flight, true },
		{ "queued_bytes", bus->used[QUOTA_BYTES], true },
		{ "subscriptions", bus->used[QUOTA_SUBSCRIPTIONS], true },
		{ "retained", table_count(&bus->values), true },
		{ "retained_bytes", bus->used[QUOTA_RETAINED], true },
		{ "unprotected", !bus->journal_ops, true },
		{ "unwritable_files", bus->counters.unwritable_files, true },
		{ "damaged_files", bus->counters.damaged_files, false },
		{ "violations", bus->counters.violations, false },
		{ "log.dropped", log_dropped(), false },
		{ "published", bus->counters.published, false },
		{ "accepted", bus->counters.accepted, false },
	};
	struct stat_value *next = mempcpy(stats, first, sizeof(first));

	static_assert(ARRAY_SIZE(first) + OUTCOME_COUNT + REFUSAL_COUNT + TRANSFER_OUTCOME_COUNT ==
	                      STATS_COUNT,
	              "all are read");
	for (size_t i = 0; i < OUTCOME_COUNT; i++)
		*next++ = (struct stat_value){ outcome_names[i], bus->counters.outcomes[i], false };
	for (size_t i = 0; i < REFUSAL_COUNT; i++)
		*next++ = (struct stat_value){ refusal_names[i], bus->counters.refusals[i], false };
	for (size_t i = 0; i < TRANSFER_OUTCOME_COUNT; i++)
		*next++ =
			(struct stat_value){ transfer_names[i], bus->counters.transfers[i], false };
}
