/* The broker's listings, turned from rows into the public structures. */
#include <dgram/inspect.h>
#include <stdlib.h>
#include <string.h>

#include "libdgram/conn/operation.h"
#include "libdgram/conn/query.h"
#include "protocol/event.h"

static_assert(sizeof(struct dgram_port_info) == 128 && sizeof(struct dgram_client_info) == 128 &&
                      sizeof(struct dgram_counter) == 128 &&
                      sizeof(struct dgram_site_info) == 128 &&
                      sizeof(struct dgram_quota_info) == 128 &&
                      sizeof(struct dgram_topic_info) == 256,
              "these sizes are part of the ABI");

struct listing_form {
	enum frame_listing listing;
	size_t size;
	void (*convert)(void *item, const struct frame *row);
	int (*compare)(const void *first, const void *second); /* NULL keeps the broker's order */
};

static void port_from_row(void *item, const struct frame *row)
{
	*(struct dgram_port_info *)item = (struct dgram_port_info){
		.port = row->to,
		.site = row->to_site,
		.holder = frame_stamp(row),
		.state = row->port_row.state,
		.depth = row->port_row.depth,
		.queued = row->port_row.queued,
		.blocked = row->port_row.blocked,
		.accepted = row->port_row.accepted,
		.received = row->port_row.received,
		.lost = row->port_row.lost,
		.operations = row->port_row.operations,
		.transfers = row->port_row.transfers,
		.transferred = row->port_row.transferred,
		.bytes = row->port_row.bytes,
		.depth_bytes = row->port_row.depth_bytes,
		.alias = row->port_row.alias,
	};
}

static void client_from_row(void *item, const struct frame *row)
{
	*(struct dgram_client_info *)item = (struct dgram_client_info){
		.stamp = frame_stamp(row),
		.ports = row->client_row.ports,
		.calls = row->client_row.calls,
		.watches = row->client_row.watches,
		.away = row->client_row.away,
		.age_ms = row->client_row.age_ms,
		.sent = row->client_row.sent,
		.received = row->client_row.received,
	};
}

static void site_from_row(void *item, const struct frame *row)
{
	*(struct dgram_site_info *)item = (struct dgram_site_info){
		.site = row->to_site,
		.here = row->site_row.here,
		.reachable = row->site_row.reachable,
		.round_trip_us = row->site_row.round_trip,
		.silent_ms = row->site_row.silent_ms,
	};
}

static void counter_from_row(void *item, const struct frame *row)
{
	struct dgram_counter *counter = item;

	*counter = (struct dgram_counter){ .value = row->counter_row.value,
		                           .gauge = row->counter_row.gauge };
	memcpy(counter->name, row->counter_row.name, sizeof(counter->name) - 1);
}

static void quota_from_row(void *item, const struct frame *row)
{
	struct dgram_quota_info *info = item;

	*info = (struct dgram_quota_info){
		.uid = row->uid,
		.pid = row->pid,
		.site = row->to_site,
		.connections = row->quota_row.connections,
		.used = row->quota_row.used,
		.user_used = row->quota_row.user_used,
		.user_limit = row->quota_row.user_limit,
	};
	memcpy(info->quota, row->quota_row.quota, sizeof(info->quota) - 1);
	memcpy(info->program, row->quota_row.program, sizeof(row->quota_row.program));
}

/* The row before this one has the text. */
static void topic_from_row(void *item, const struct frame *row)
{
	struct dgram_topic_info *info = item;

	*info = (struct dgram_topic_info){
		.kind = row->topic_row.kind,
		.owner = frame_stamp(row),
		.port = row->to,
		.count = row->topic_row.count,
		.lost = row->topic_row.lost,
		.queued = row->topic_row.queued,
		.size = row->topic_row.size,
		.flags = value_flags_public((uint8_t)row->topic_row.flags),
	};
	memcpy(info->name, row[-1].data, DGRAM_PORT_NAME_MAX);
}

/* An item that came or went between its two rows has only one of them. */
static bool row_is_item(const struct listing_form *form, const struct frame *rows, size_t index)
{
	return form->listing != LISTING_TOPICS ||
	       (rows[index].from == 0 && index > 0 && rows[index - 1].from != 0 &&
	        rows[index - 1].from == rows[index].topic_row.item);
}

static int compare_numbers(uint64_t a, uint64_t b)
{
	return (a > b) - (a < b);
}

static int compare_ports(const void *first, const void *second)
{
	const struct dgram_port_info *a = first, *b = second;

	return a->site != b->site ? compare_numbers(a->site, b->site)
	                          : compare_numbers(a->port, b->port);
}

static int compare_clients(const void *first, const void *second)
{
	const struct dgram_client_info *a = first, *b = second;

	return compare_numbers(a->stamp.connection, b->stamp.connection);
}

static int compare_quotas(const void *first, const void *second)
{
	const struct dgram_quota_info *a = first, *b = second;
	int fuller = compare_numbers((uint64_t)b->user_used * a->user_limit,
	                             (uint64_t)a->user_used * b->user_limit);

	return fuller ? fuller : compare_numbers(b->used, a->used);
}

static int compare_topics(const void *first, const void *second)
{
	const struct dgram_topic_info *a = first, *b = second;
	int order =
		a->kind != b->kind ? compare_numbers(a->kind, b->kind) : strcmp(a->name, b->name);

	return order ? order : compare_numbers(a->owner.connection, b->owner.connection);
}

static const struct listing_form topic_form = { LISTING_TOPICS, sizeof(struct dgram_topic_info),
	                                        topic_from_row, compare_topics };
static const struct listing_form quota_form = { LISTING_QUOTAS, sizeof(struct dgram_quota_info),
	                                        quota_from_row, compare_quotas };
static const struct listing_form port_form = { LISTING_PORTS, sizeof(struct dgram_port_info),
	                                       port_from_row, compare_ports };
static const struct listing_form client_form = { LISTING_CLIENTS, sizeof(struct dgram_client_info),
	                                         client_from_row, compare_clients };
static const struct listing_form site_form = { LISTING_SITES, sizeof(struct dgram_site_info),
	                                       site_from_row, NULL };
static const struct listing_form counter_form = { LISTING_COUNTERS, sizeof(struct dgram_counter),
	                                          counter_from_row, NULL };

/* Stores the array in the pointer that `array` points to, whatever its type. */
static ssize_t listing_fetch(dgram_conn *conn, const struct listing_form *form, uint64_t port,
                             void *array, unsigned flags)
{
	if (!conn || !array || flags != 0)
		return fail_with(EINVAL);

	struct frame list = { .type = FRAME_LIST, .to = port, .listing = form->listing };
	struct operation operation = operation_begin_uninterruptible(conn);
	struct response response = { 0 };

	if (operation_end(&operation, query_make(&operation, list, &response)) < 0)
		return -1;

	char *items = calloc(response.count + 1, form->size);
	size_t count = 0;

	for (size_t i = 0; items && i < response.count; i++)
		if (row_is_item(form, response.rows, i))
			form->convert(items + count++ * form->size, &response.rows[i]);
	free(response.rows);
	if (!items)
		return fail_with(ENOMEM);
	if (form->compare)
		qsort(items, count, form->size, form->compare);
	memcpy(array, &items, sizeof(items));
	return (ssize_t)count;
}

ssize_t dgram_conn_list_ports(dgram_conn *conn, struct dgram_port_info **ports, unsigned flags)
{
	return listing_fetch(conn, &port_form, 0, ports, flags);
}

ssize_t dgram_conn_list_clients(dgram_conn *conn, struct dgram_client_info **clients,
                                unsigned flags)
{
	return listing_fetch(conn, &client_form, 0, clients, flags);
}

ssize_t dgram_conn_list_sites(dgram_conn *conn, struct dgram_site_info **sites, unsigned flags)
{
	return listing_fetch(conn, &site_form, 0, sites, flags);
}

ssize_t dgram_conn_list_quotas(dgram_conn *conn, struct dgram_quota_info **quotas, unsigned flags)
{
	return listing_fetch(conn, &quota_form, 0, quotas, flags);
}

ssize_t dgram_conn_list_topics(dgram_conn *conn, struct dgram_topic_info **topics, unsigned flags)
{
	return listing_fetch(conn, &topic_form, 0, topics, flags);
}

ssize_t dgram_conn_list_counters(dgram_conn *conn, struct dgram_counter **counters, unsigned flags)
{
	return listing_fetch(conn, &counter_form, 0, counters, flags);
}

int dgram_conn_port_info(dgram_conn *conn, uint64_t port, struct dgram_port_info *info)
{
	struct dgram_port_info *found;

	if (port == 0 || !info)
		return fail_with(EINVAL);
	if (listing_fetch(conn, &port_form, port, &found, 0) < 0)
		return -1;
	*info = *found;
	free(found);
	return 0;
}
