/* The counters and gauges by name, as `dgramctl stats` shows them and dgramd(8) explains them. */
#pragma once

#include "broker/core/bus.h"

#define STATS_COUNT (20 + OUTCOME_COUNT + REFUSAL_COUNT + TRANSFER_OUTCOME_COUNT)

struct stat_value {
	const char *name;
	uint64_t value;
	bool gauge;
};

/* It first reaps all that clients have received, so that the counters add up. */
void stats_read(struct bus *bus, struct stat_value stats[STATS_COUNT]);
