#include "dgramctl/inspect/top/frame.h"

#include <inttypes.h>

#include "dgramctl/common/listing.h"
#include "dgramctl/inspect/ports.h"
#include "dgramctl/topics/list.h"
#include "dgramctl/verb.h"
#include "util/clock.h"
#include "util/macros.h"

#define LINES_ABOVE_PORTS 4
#define LINES_ABOVE_TOPICS 2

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

static const struct column topic_columns[] = {
	{ "TOPIC", "topic" },
	{ "KIND", "kind" },
	{ "EVENTS/S", "count_rate" },
	{ "LOST/S", "lost_rate" },
	{ "QUEUED", "queued" },
	{ "BLOCKED", "blocked" },
	{ "INTO", "into", .needs = "into" },
	{ "USER", "user" },
	{ "PID", "pid" },
	{ "COMMAND", "command" },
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

static json_t *topic_activity_row(const struct meter *meter, const struct topic_activity *activity)
{
	bool loses = activity->topic->kind == DGRAM_TOPIC_SUBSCRIPTION;
	const struct field rates[] = {
		{ "count_rate", rate_value(meter, activity->change.accepted) },
		{ "lost_rate", loses ? rate_value(meter, activity->change.lost) : json_null() },
	};

	return listing_extend(topic_row(activity->topic), rates, ARRAY_SIZE(rates));
}

static json_t *topic_rows(const struct meter *meter, size_t count)
{
	json_t *rows = json_array();

	for (size_t i = 0; i < count; i++)
		rows = listing_append(rows, topic_activity_row(meter, &meter->topics[i]));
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
	if (meter->latest.counts.published > 0)
		fprintf(out, "  published %.1f", rate_of(meter, change->published));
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
	if (latest->subscriptions > 0 || latest->retained > 0)
		fprintf(out, "  subscriptions %" PRIu64 "  retained %" PRIu64,
		        latest->subscriptions, latest->retained);
	fputc('\n', out);
	if (meter->elapsed)
		rates_write(out, meter);
	else
		fprintf(out, "%sno rates yet",
		        meter->restarted ? "the broker was restarted; " : "");
	fputs("\n\n", out);
}

/* Each of these writes a heading and at most `room` more lines. */

static int ports_write(FILE *out, const struct meter *meter, size_t room)
{
	size_t shown = meter->port_count <= room ? meter->port_count : room - 1;
	int status = listing_write_table(out, port_rows(meter, shown), columns);

	if (shown < meter->port_count)
		fprintf(out, "and %zu more ports\n", meter->port_count - shown);
	return status;
}

static int topics_write(FILE *out, const struct meter *meter, size_t room)
{
	size_t shown = meter->topic_count <= room ? meter->topic_count : room - 1;
	int status = listing_write_table(out, topic_rows(meter, shown), topic_columns);

	if (shown < meter->topic_count)
		fprintf(out, "and %zu more topics and subscriptions\n", meter->topic_count - shown);
	return status;
}

/* Each table may have half of the room, and whatever the other does not need. */
static size_t room_for_topics(const struct meter *meter, size_t room)
{
	size_t shared = room > LINES_ABOVE_TOPICS ? room - LINES_ABOVE_TOPICS : 0;

	return MIN(meter->topic_count, shared - MIN(meter->port_count, (shared + 1) / 2));
}

int frame_write_text(FILE *out, const struct meter *meter, size_t height)
{
	size_t room = height > LINES_ABOVE_PORTS ? height - LINES_ABOVE_PORTS : 1;
	size_t topics = room_for_topics(meter, room);

	summary_write(out, meter);
	if (topics == 0)
		return ports_write(out, meter, room);

	int status = ports_write(out, meter, room - LINES_ABOVE_TOPICS - topics);

	fputc('\n', out);
	return status == EXIT_SUCCESS ? topics_write(out, meter, topics) : status;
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
		{ "subscriptions", listing_number(latest->subscriptions) },
		{ "retained", listing_number(latest->retained) },
		{ "published", listing_number(latest->counts.published) },
		{ "published_rate", rate_value(meter, meter->change.published) },
		{ "topics", topic_rows(meter, meter->topic_count) },
		{ "ports", port_rows(meter, meter->port_count) },
		{ "refused_rate", rate_value(meter, meter->change.refused) },
	};

	return listing_write_json_line(
		out, row_add_rates(listing_row(fields, ARRAY_SIZE(fields)), meter, &meter->change));
}
