/* The figures as tables: one for each work, with a row for each contender. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/bench/bench.h"

#define NAME_WIDTH 12
#define COLUMN_WIDTH 14

static const struct column {
	const char *heading;
	int decimals;
	bool leads; /* its spread over the rounds, and its ratio to the relay, are shown too */
} columns[FIGURE_COUNT] = {
	[TIME] = { "median us", 1, true },
	[TAIL] = { "99% us", 1, false },
	[RATE] = { "million/s", 3, true },
	[JOB_RATE] = { "jobs/s", 0, true },
	[PAYLOAD] = { "MB/s", 0, false },
	[CPU] = { "CPU us each", 3, false },
	[LEAST_SHARE] = { "least share", 2, false },
	[MEMORY_IDLE] = { "idle MiB", 2, false },
	[MEMORY_PER_CLIENT] = { "KiB/client", 2, false },
	[MEMORY_PER_DATAGRAM] = { "B/datagram", 1, false },
	[MEMORY_PER_BYTE] = { "peak B/byte", 3, false },
	[MEMORY_KEPT] = { "burst kept", 3, false },
	[WAKE_UPS] = { "wake-ups", 0, false },
};

static int value_compare(const void *first, const void *second)
{
	double a = *(const double *)first, b = *(const double *)second;

	return (a > b) - (a < b);
}

double quantile(double *values, size_t count, double fraction)
{
	double place = fraction * (double)(count - 1);
	size_t below = (size_t)place, above = MIN(below + 1, count - 1);

	qsort(values, count, sizeof(*values), value_compare);
	return values[below] + (values[above] - values[below]) * (place - (double)below);
}

double series_quantile(const struct series *series, enum figure figure, double fraction)
{
	double values[ROUNDS_MAX];

	if (!series || series->trouble)
		return NAN;
	memcpy(values, series->figures[figure], sizeof(values));
	return quantile(values, (size_t)settings.rounds, fraction);
}

const struct series *series_find(const struct series *all, size_t count, const char *work,
                                 const char *contender)
{
	for (const struct series *series = all; series < all + count; series++)
		if (strcmp(series->work->name, work) == 0 &&
		    strcmp(series->contender->name, contender) == 0)
			return series;
	return NULL;
}

static void headings_print(const struct series *series, const struct series *relay)
{
	printf("\n%s: %s\n  %*s", series->work->name, series->work->summary, NAME_WIDTH, "");
	for (enum figure figure = 0; figure < FIGURE_COUNT; figure++) {
		if (isnan(series_quantile(series, figure, 0.5)))
			continue;
		printf("%*s", COLUMN_WIDTH, columns[figure].heading);
		if (columns[figure].leads)
			printf("%*s", COLUMN_WIDTH, "spread");
		if (columns[figure].leads && relay)
			printf("%*s", COLUMN_WIDTH, "to relay");
	}
	putchar('\n');
}

static void row_print(const struct series *series, const struct series *relay)
{
	printf("  %-*s", NAME_WIDTH, series->contender->name);
	if (series->trouble)
		printf("  %s", series->trouble);
	for (enum figure figure = 0; figure < FIGURE_COUNT; figure++) {
		double median = series_quantile(series, figure, 0.5);
		double range =
			series_quantile(series, figure, 1) - series_quantile(series, figure, 0);

		if (isnan(median))
			continue;
		printf("%*.*f", COLUMN_WIDTH, columns[figure].decimals, median);
		if (columns[figure].leads)
			printf("%*.0f%%", COLUMN_WIDTH - 1, 100 * range / median);
		if (columns[figure].leads && relay)
			printf("%*.2f", COLUMN_WIDTH, median / series_quantile(relay, figure, 0.5));
	}
	putchar('\n');
}

/* The first series of the same work that has figures, or else the last. */
static const struct series *series_measured(const struct series *series, const struct series *end)
{
	while (series->trouble && series + 1 < end && series[1].work == series->work)
		series++;
	return series;
}

void report_figures(const struct series *all, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct series *relay = series_find(all, count, all[i].work->name, "relay");

		if (i == 0 || all[i].work != all[i - 1].work)
			headings_print(series_measured(&all[i], all + count), relay);
		row_print(&all[i], relay);
	}
}

/* The quickest round trip through a broker, dgram's included, or NULL if none was measured. */
static const struct series *trip_quickest_brokered(const struct series *all, size_t count)
{
	static const struct contender *const brokers[] = { &dgram_contender,
		                                           BROKERS(CONTENDER_ENTRY) };
	const struct series *quickest = NULL;
	double least = INFINITY;

	for (size_t i = 0; i < ARRAY_SIZE(brokers); i++) {
		const struct series *trip = series_find(all, count, "trip", brokers[i]->name);
		double time = series_quantile(trip, TIME, 0.5);

		if (time < least) {
			least = time;
			quickest = trip;
		}
	}
	return quickest;
}

void report_brokerless(const struct series *all, size_t count)
{
	static const struct contender *const peers[] = { BROKERLESS(CONTENDER_ENTRY) };
	const struct series *brokered = trip_quickest_brokered(all, count);
	double yardstick = series_quantile(brokered, TIME, 0.5);
	unsigned lines = 0;

	for (size_t i = 0; brokered && i < ARRAY_SIZE(peers); i++) {
		double time =
			series_quantile(series_find(all, count, "trip", peers[i]->name), TIME, 0.5);

		if (isnan(time))
			continue;
		if (lines++ == 0)
			printf("\nround trips with no broker, beside the quickest with one (%s, "
			       "%.1f us)\n",
			       brokered->contender->name, yardstick);
		printf("  %-*s%*.1f us: %.1f times %s\n", NAME_WIDTH, peers[i]->name, COLUMN_WIDTH,
		       time, fmax(yardstick / time, time / yardstick),
		       time < yardstick ? "quicker" : "slower");
	}
}
