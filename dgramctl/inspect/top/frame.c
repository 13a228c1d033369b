#include "dgramctl/inspect/top/frame.h"

#include <inttypes.h>

#include "dgramctl/common/listing.h"
#include "dgramctl/inspect/ports.h"
#include "util/clock.h"
#include "util/macros.h"

#define LINES_ABOVE_PORTS 4

static const struct column columns[] = {
	{ "PORT", "address", .ports = true },
	{ "STATE", "state" },
	{ "IN/S", "accepted_rate" },
	{ "OUT/S", "received_rate" },
	{ "LOST/S", "lost_rate" },
	{ "MOVED/S", "transferred_rate", .needs = "transferred" },
	{ "PENDING", "operations", .needs = "operations" },
	{ "QUEUED", "queued" },
	{ "BYTES", "queued_bytes", .needs = "depth_bytes" },
	{ "DEPTH", "depth" },
	{ "BLOCKED", "blocked" },
	{ "USER", "user" },
	{ "PID", "pid" },
	{ "COMMAND", "command" },
	{ "ALIAS", "alias", .needs = "alias" },
	{ 0 },
};

static double rate_of(const struct meter *meter, uint64_t change)
{
	return (double)change * SECOND / (double)meter->elapsed;
}

static json_t *rate_value(const struct meter *meter, uint64_t change)
{
	return meter->elapsed ? json_real(rate_of(meter, change)) : json_null();
}

/* Adds the rates to `row` and returns it, or frees `row` and returns NULL. */
static json_t *row_add_rates(json_t *row, const struct meter *meter, const struct counts *change)
{
	const struct field rates[] = {
		{ "accepted_rate", rate_value(meter, change->accepted) },
		{ "received_rate", rate_value(meter, change->received) },
		{ "lost_rate", rate_value(meter, change->lost) },
		{ "transfers_rate", rate_value(meter, change->transfers) },
	};

	return listing_extend(row, rates, ARRAY_SIZE(rates));
}

static json_t *activity_row(const struct meter *meter, const struct port_activity *activity)
{
	const struct field moved = { "transferred_rate",
		                     rate_value(meter, activity->change.transferred) };

	return listing_extend(row_add_rates(port_row(activity->port), meter, &activity->change),
	                      &moved, 1);
}

static json_t *port_rows(const struct meter *meter, size_t count)
{
	json_t *rows = json_array();

	for (const struct port_activity *each = meter->ports; each < meter->ports + count; each++)
		rows = listing_append(rows, activity_row(meter, each));
	return rows;
}

static void rates_write(FILE *out, const struct meter *meter)
{
	const struct counts *change = &meter->change;

	fprintf(out, "per second:  in %.1f  out %.1f  lost %.1f  refused %.1f",
	        rate_of(meter, change->accepted), rate_of(meter, change->received),
	        rate_of(meter, change->lost), rate_of(meter, change->refused));
	if (meter->latest.counts.transfers > 0)
		fprintf(out, "  transfers %.1f", rate_of(meter, change->transfers));
}

static void summary_write(FILE *out, const struct meter *meter)
{
	const struct reading *latest = &meter->latest;
	uint64_t seconds = latest->uptime_ms / 1000;

	fprintf(out, "up %" PRIu64 ":%02" PRIu64 ":%02" PRIu64, seconds / 3600, seconds / 60 % 60,
	        seconds % 60);
	fprintf(out, "  connections %" PRIu64 "  calls %" PRIu64 "  queued %" PRIu64,
	        latest->connections, latest->calls, latest->queued);
	fprintf(out, "  lost %" PRIu64 "  refused %" PRIu64, latest->counts.lost,
	        latest->counts.refused);
	if (latest->counts.transfers > 0)
		fprintf(out, "  transfers %" PRIu64, latest->counts.transfers);
	fputc('\n', out);
	if (meter->elapsed)
		rates_write(out, meter);
	else
		fprintf(out, "%sno rates yet",
		        meter->restarted ? "the broker was restarted; " : "");
	fputs("\n\n", out);
}

int frame_write_text(FILE *out, const struct meter *meter, size_t height)
{
	size_t room = height > LINES_ABOVE_PORTS ? height - LINES_ABOVE_PORTS : 1;
	size_t shown = meter->port_count <= room ? meter->port_count : room - 1;

	summary_write(out, meter);

	int status = listing_write_table(out, port_rows(meter, shown), columns);

	if (shown < meter->port_count)
		fprintf(out, "and %zu more ports\n", meter->port_count - shown);
	return status;
}

int frame_write_json(FILE *out, const struct meter *meter)
{
	const struct reading *latest = &meter->latest;
	const struct field fields[] = {
		{ "uptime_ms", listing_number(latest->uptime_ms) },
		{ "restarted", json_boolean(meter->restarted) },
		{ "seconds",
		  meter->elapsed ? json_real((double)meter->elapsed / SECOND) : json_null() },
		{ "connections", listing_number(latest->connections) },
		{ "calls", listing_number(latest->calls) },
		{ "queued", listing_number(latest->queued) },
		{ "lost", listing_number(latest->counts.lost) },
		{ "refused", listing_number(latest->counts.refused) },
		{ "queued_bytes", listing_number(latest->queued_bytes) },
		{ "operations", listing_number(latest->operations) },
		{ "transfers", listing_number(latest->counts.transfers) },
		{ "ports", port_rows(meter, meter->port_count) },
		{ "refused_rate", rate_value(meter, meter->change.refused) },
	};

	return listing_write_json_line(
		out, row_add_rates(listing_row(fields, ARRAY_SIZE(fields)), meter, &meter->change));
}
