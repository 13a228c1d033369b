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
	{ "stream", RATE, AT_LEAST, 0.7, "stream", "relay", NULL },
	{ "stream", RATE, AT_LEAST, 2.5, "stream", "dbus-broker", NULL },
	{ "corked", RATE, AT_LEAST, 10, "stream", "relay", NULL },
	{ "corked", RATE, AT_LEAST, 6, "corked", BEST_PEER, NULL },
	{ "senders", RATE, AT_LEAST, 0.5, "corked", "dgram", NULL },
	{ "senders", LEAST_SHARE, AT_LEAST, 0.5, .unit = "of a fair share for the slowest" },
	{ "bulk", PAYLOAD, AT_LEAST, 500, .unit = "MB/s, or else the next" },
	{ "bulk", PAYLOAD, AT_LEAST, 0.5, "corked", "dgram", NULL },
	{ "crowd", TIME, AT_MOST, 1.1, "trip", "dgram", NULL },
	{ "lock", TIME, AT_MOST, 2.4, "trip", "dgram", NULL },
	{ "lookup", TIME, AT_MOST, 1.2, "trip", "dgram", NULL },
	{ "memory", MEMORY_IDLE, AT_MOST, 3, .unit = "MiB when idle" },
	{ "memory", MEMORY_PER_CLIENT, AT_MOST, 8, .unit = "KiB for an idle client" },
	{ "memory", MEMORY_PER_DATAGRAM, AT_MOST, 200, .unit = "bytes for a queued datagram" },
	{ "memory", MEMORY_KEPT, AT_MOST, 0.1, .unit = "of a burst's memory kept" },
	{ "idle", WAKE_UPS, AT_MOST, 0, .unit = "wake-ups" },
};

static bool series_is(const struct series *series, const char *work, const char *contender)
{
	return strcmp(series->work->name, work) == 0 &&
	       (strcmp(contender, BEST_PEER) == 0
	                ? series->contender->peer
	                : strcmp(series->contender->name, contender) == 0);
}

/* The best median among the series that match, or NAN if none does. */
static double target_median(const struct target *target, const char *work, const char *contender,
                            const struct series *all, size_t count)
{
	double best = NAN;

	for (size_t i = 0; i < count; i++)
		if (series_is(&all[i], work, contender))
			best = (target->bound == AT_MOST ? fmin : fmax)(
				best, series_quantile(&all[i], target->figure, 0.5));
	return best;
}

static void target_print(const struct target *target, double value)
{
	bool met = target->bound == AT_MOST ? value <= target->limit : value >= target->limit;

	if (isnan(value))
		printf("  %-18s", "not run");
	else
		printf("  %-8s%8.3f  ", met ? "met" : "missed", value);
	printf("%s: at %s %g ", target->work, target->bound == AT_MOST ? "most" : "least",
	       target->limit);
	if (target->unit)
		puts(target->unit);
	else
		printf("times %s (%s)\n", target->other_work, target->other_contender);
}

/* The one target with two yardsticks. */
static void sites_target_print(const struct series *all, size_t count)
{
	static const struct target target = {
		"sites", TIME, AT_MOST, 1, .unit = "times 2 x sites (nats) + 2 x trip (dgram)",
	};
	double link = target_median(&target, "sites", "link", all, count);
	double nats = target_median(&target, "sites", "nats", all, count);
	double local = target_median(&target, "trip", "dgram", all, count);

	if (!isnan(link))
		target_print(&target, link / (2 * nats + 2 * local));
}

void report_targets(const struct series *all, size_t count)
{
	puts("\ntargets");
	for (const struct target *target = targets; target < targets + ARRAY_SIZE(targets);
	     target++) {
		double value = target_median(target, target->work, "dgram", all, count);

		if (isnan(value))
			continue;
		if (!target->unit)
			value /= target_median(target, target->other_work, target->other_contender,
			                       all, count);
		target_print(target, value);
	}
	sites_target_print(all, count);
}
