/* What dgram sets out to reach, and whether this run did. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "tests/bench/bench.h"

#define BEST_PEER "best peer"

enum bound {
	AT_MOST,
	AT_LEAST,
};

/* A bound on one of dgram's figures, or on its ratio to the same figure of another series. */
static const struct target {
	const char *work;
	enum figure figure;
	enum bound bound;
	double limit;
	const char *other_work, *other_contender;
	const char *unit; /* without another series */
} targets[] = {
	{ "trip", TIME, AT_MOST, 1.1, "trip", "relay", NULL },
	{ "trip", TIME, AT_MOST, 1, "trip", BEST_PEER, NULL },
	{ "call", TIME, AT_MOST, 1.1, "trip", "relay", NULL },
	{ "call", TIME, AT_MOST, 1, "trip", BEST_PEER, NULL },
	{ "named", TIME, AT_MOST, 1.05, "call", "dgram", NULL },
	{ "call-4k", TIME, AT_MOST, 1, "call-4k", "dbus-broker", NULL },
	{ "call-4k", TIME, AT_MOST, 1, "call-4k", "nats", NULL },
	{ "call-4k", TIME, AT_MOST, 1, "call-4k", "redis", NULL },
	{ "call-64k", TIME, AT_MOST, 1, "call-64k", "dbus-broker", NULL },
	{ "call-64k", TIME, AT_MOST, 1, "call-64k", "nats", NULL },
	{ "call-64k", TIME, AT_MOST, 1, "call-64k", "redis", NULL },
	{ "call-1m", PAYLOAD, AT_LEAST, 0.5, "call-64k", "dgram", NULL },
	{ "call-16m", PAYLOAD, AT_LEAST, 0.5, "call-64k", "dgram", NULL },
	{ "call-16m", PAYLOAD, AT_LEAST, 0.5, "call-1m", "dgram", NULL },
	{ "stream", RATE, AT_LEAST, 0.7, "stream", "relay", NULL },
	{ "stream", RATE, AT_LEAST, 2.5, "stream", "dbus-broker", NULL },
	{ "corked", RATE, AT_LEAST, 10, "stream", "relay", NULL },
	{ "corked", RATE, AT_LEAST, 6, "corked", BEST_PEER, NULL },
	{ "senders", RATE, AT_LEAST, 0.5, "corked", "dgram", NULL },
	{ "senders", LEAST_SHARE, AT_LEAST, 0.5, .unit = "of a fair share for the slowest" },
	{ "event", TIME, AT_MOST, 1.1, "trip", "dgram", NULL },
	{ "unmatched", RATE, AT_LEAST, 0.9, "fan-1", "dgram", NULL },
	{ "fan-8", RATE, AT_LEAST, 3, "fan-8", BEST_PEER, NULL },
	{ "fan-1000", CPU, AT_MOST, 2, "fan-8", "dgram", NULL },
	{ "bulk", PAYLOAD, AT_LEAST, 500, .unit = "MB/s, or else the next" },
	{ "bulk", PAYLOAD, AT_LEAST, 0.5, "corked", "dgram", NULL },
	{ "crowd", TIME, AT_MOST, 1.1, "trip", "dgram", NULL },
	{ "lock", TIME, AT_MOST, 2.4, "trip", "dgram", NULL },
	{ "lookup", TIME, AT_MOST, 1.2, "trip", "dgram", NULL },
	{ "memory", MEMORY_IDLE, AT_MOST, 3, .unit = "MiB when idle" },
	{ "memory", MEMORY_PER_CLIENT, AT_MOST, 8, .unit = "KiB for an idle client" },
	{ "memory", MEMORY_PER_DATAGRAM, AT_MOST, 200, .unit = "bytes for a queued datagram" },
	{ "memory", MEMORY_KEPT, AT_MOST, 0.1, .unit = "of a burst's memory kept" },
	{ "held-4k", MEMORY_PER_BYTE, AT_MOST, 1.1, .unit = "bytes for a queued byte" },
	{ "held-4k", MEMORY_KEPT, AT_MOST, 0.1, .unit = "of a burst's memory kept" },
	{ "held-1m", MEMORY_PER_BYTE, AT_MOST, 1.1, .unit = "bytes for a queued byte" },
	{ "held-1m", MEMORY_KEPT, AT_MOST, 0.1, .unit = "of a burst's memory kept" },
	{ "held-16m", MEMORY_PER_BYTE, AT_MOST, 1.1, .unit = "bytes for a queued byte" },
	{ "held-16m", MEMORY_KEPT, AT_MOST, 0.1, .unit = "of a burst's memory kept" },
	{ "idle", WAKE_UPS, AT_MOST, 0, .unit = "wake-ups" },
};

static const struct contender *const peers[] = { PEERS(CONTENDER_ENTRY) };

static const struct series *results;
static size_t result_count;

/* NAN if that series was not run, or has no figures. */
static double median_of(const char *work, const char *contender, enum figure figure)
{
	return series_quantile(series_find(results, result_count, work, contender), figure, 0.5);
}

static bool target_holds(const struct target *target, double value, double limit)
{
	return target->bound == AT_MOST ? value <= limit : value >= limit;
}

static void target_print(const struct target *target, double value, bool complete)
{
	const char *held = complete ? "met" : "unsure";

	if (isnan(value))
		printf("  %-18s", "not run");
	else
		printf("  %-8s%8.3f  ",
		       target_holds(target, value, target->limit) ? held : "missed", value);
	printf("%s: at %s %g ", target->work, target->bound == AT_MOST ? "most" : "least",
	       target->limit);
}

/* A peer without figures might have been the best, so the target cannot count as met. */
static void peers_judge(const struct target *target, double value)
{
	const char *winner = "none", *absent[ARRAY_SIZE(peers)];
	size_t absences = 0;
	double best = NAN;

	for (size_t i = 0; i < ARRAY_SIZE(peers); i++) {
		double median = median_of(target->other_work, peers[i]->name, target->figure);

		if (isnan(median)) {
			absent[absences++] = peers[i]->name;
		} else if (isnan(best) || target_holds(target, median, best)) {
			best = median;
			winner = peers[i]->name;
		}
	}
	target_print(target, value / best, absences == 0);
	printf("times %s (" BEST_PEER ": %s", target->other_work, winner);
	for (size_t i = 0; i < absences; i++)
		printf("%s %s", i == 0 ? "; without" : ",", absent[i]);
	puts(")");
}

static void target_judge(const struct target *target, double value)
{
	if (target->unit) {
		target_print(target, value, true);
		puts(target->unit);
	} else if (strcmp(target->other_contender, BEST_PEER) == 0) {
		peers_judge(target, value);
	} else {
		value /= median_of(target->other_work, target->other_contender, target->figure);
		target_print(target, value, true);
		printf("times %s (%s)\n", target->other_work, target->other_contender);
	}
}

/* The one target with two yardsticks. */
static void sites_target_judge(void)
{
	static const struct target target = {
		"sites", TIME, AT_MOST, 1, .unit = "times 2 x sites (nats) + 2 x trip (dgram)",
	};
	double link = median_of("sites", "link", TIME);
	double nats = median_of("sites", "nats", TIME);
	double local = median_of("trip", "dgram", TIME);

	if (series_find(results, result_count, "sites", "link"))
		target_judge(&target, link / (2 * nats + 2 * local));
}

void report_targets(const struct series *all, size_t count)
{
	results = all;
	result_count = count;
	puts("\ntargets");
	for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
		double value = median_of(targets[i].work, "dgram", targets[i].figure);

		if (!isnan(value))
			target_judge(&targets[i], value);
	}
	sites_target_judge();
}
