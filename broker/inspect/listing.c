#include "broker/inspect/listing.h"

#include <dgram/inspect.h>
#include <errno.h>
#include <stdio.h>

#include "broker/inspect/stats.h"
#include "broker/inspect/topic_rows.h"
#include "broker/messaging/answer_count.h"
#include "broker/messaging/binding.h"
#include "broker/messaging/port_name.h"
#include "broker/messaging/port_transfer.h"
#include "broker/sites/site.h"
#include "protocol/extensions.h"
#include "protocol/name.h"

struct listing {
	struct outgoing outgoing;
	struct peer *peer;
	struct frame query;
	bool (*make_row)(const struct listing *listing, size_t index, struct frame *row);
	size_t next, count;
	struct stat_value stats[STATS_COUNT];
	struct table_key keys[];
};

static enum dgram_port_state port_state(const struct port *port)
{
	if (port->holder)
		return port->holder->away ? DGRAM_STATE_AWAY : DGRAM_STATE_HELD;
	if (port->reply)
		return DGRAM_STATE_REPLY;
	if (port_is_routed(port))
		return DGRAM_STATE_REMOTE;
	if (port_transfer_pending(port->transfer))
		return DGRAM_STATE_GIVEN;
	return port->kept ? DGRAM_STATE_KEPT : DGRAM_STATE_FREE;
}

/* A unique number is a secret, so only its own user and trusted users see it listed. */
static bool port_shown_to(const struct port *port, const struct peer *peer)
{
	if (!port_valid(port_number(port)))
		return false;
	if (!port_is_unique(port_number(port)) || policy_trusts(peer->bus->policy, peer->stamp.uid))
		return true;
	return (port->holder ? port->holder->account : port->payer)->user == peer->account->user;
}

static void port_row_fill(struct port *port, struct frame *row)
{
	queue_reap(port);
	if (port_transfer_pending(port->transfer))
		frame_set_stamp(row, &port->transfer->heir);
	else if (port->holder || port->kept)
		frame_set_stamp(row, &port->holder_stamp);
	row->port_row = (struct frame_port_row){
		.state = port_state(port),
		.queued = port->queue.length,
		.blocked = port->blocked,
		.accepted = port->accepted,
		.received = port->received,
		.lost = port->lost,
		.transfers = port->transfers,
		.transferred = port->transferred,
		.operations = port->operations,
		.bytes = port->queue.bytes,
	};
}

/* Each port has two turns: the first for its name, if it has one, and the second for its row. */
static bool port_row(const struct listing *listing, size_t index, struct frame *row)
{
	struct table_key key = listing->keys[index / 2];
	struct port *port = table_find(&listing->peer->bus->ports, struct port, key);

	if (listing->query.to == 0 && !(port && port_shown_to(port, listing->peer)))
		return false;

	struct rule rule = port ? port->rule : port_name_rule(listing->peer, key.words[0]);
	const char *name = port ? port_name(port) : rule.name;

	if (index % 2 == 0) {
		*row = name_frame(name ? name : "");
		return name && listing->peer->extensions & EXTENSION_NAMES;
	}
	row->to = key.words[0];
	row->to_site = (uint8_t)key.words[1];
	if (port)
		port_row_fill(port, row);
	row->port_row.depth = rule.depth;
	row->port_row.depth_bytes = port_is_named(row->to) ? rule.depth_bytes : 0;
	row->port_row.alias = rule.alias;
	return true;
}

/* Each item has three turns: for the NAME of the port that it feeds, its text, and its numbers. */
static bool topic_row(const struct listing *listing, size_t index, struct frame *row)
{
	const char *text = topic_row_fill(listing->peer, listing->keys[index / 3], row);

	if (text && index % 3 == 0) {
		const struct port *port = port_find(listing->peer->bus, row->to);

		text = port ? port->name : NULL;
		*row = name_frame(text ? text : "");
	} else if (text && index % 3 == 1) {
		*row = name_frame(text);
		row->type = FRAME_ROW;
		row->serial = listing->query.serial;
		row->from = index / 3 + 1;
	} else {
		row->topic_row.item = index / 3 + 1;
	}
	return text;
}

static bool client_row(const struct listing *listing, size_t index, struct frame *row)
{
	struct peer *peer = peer_find(listing->peer->bus, listing->keys[index].words[0]);

	if (!peer)
		return false;
	answer_count_reap(peer);
	bindings_reap(peer);
	frame_set_stamp(row, &peer->stamp);
	row->client_row = (struct frame_client_row){
		.ports = peer->binding_count,
		.calls = (uint32_t)table_count(&peer->calls),
		.watches = (uint32_t)table_count(&peer->watches),
		.away = peer->away,
		.age_ms = (peer->bus->now - peer->connected_at) / MILLISECOND,
		.sent = peer->sent,
		.received = peer->received,
	};
	return true;
}

/* Each account has a row for each quota that it uses. */
static bool quota_row(const struct listing *listing, size_t index, struct frame *row)
{
	enum quota quota = (enum quota)(index % QUOTA_COUNT);
	const struct account *account = table_find(&listing->peer->bus->accounts, struct account,
	                                           listing->keys[index / QUOTA_COUNT]);

	if (!account || account->quotas[quota].used == 0)
		return false;

	uint32_t uid = user_uid(account->user);

	row->to_site = uid > SITE_FIRST_UID ? (uint8_t)(uid - SITE_FIRST_UID) : 0;
	row->uid = row->to_site ? DGRAM_NOBODY : uid;
	row->pid = account_pid(account);
	row->quota_row = (struct frame_quota_row){
		.used = account->quotas[quota].used,
		.user_used = account->user->quotas[quota].used,
		.user_limit = user_limit(account->user, quota),
		.connections = account->quotas[QUOTA_CONNECTIONS].used,
	};
	snprintf(row->quota_row.quota, sizeof(row->quota_row.quota), "%s",
	         quota_defaults[quota].name);
	memcpy(row->quota_row.program, account->program, sizeof(account->program));
	return true;
}

static bool site_row(const struct listing *listing, size_t index, struct frame *row)
{
	const struct bus *bus = listing->peer->bus;
	const struct site *site = bus->sites[index];

	row->to_site = (uint8_t)index;
	if (index == bus->site)
		row->site_row = (struct frame_site_row){ .here = 1, .reachable = 1 };
	else if (site && site->heard_at)
		row->site_row = (struct frame_site_row){
			.reachable = site->reachable,
			.round_trip = site->round_trip,
			.silent_ms = (bus->now - site->heard_at) / MILLISECOND,
		};
	return index == bus->site || (site && site->heard_at);
}

static bool counter_row(const struct listing *listing, size_t index, struct frame *row)
{
	const struct stat_value *value = &listing->stats[index];

	snprintf(row->counter_row.name, sizeof(row->counter_row.name), "%s", value->name);
	row->counter_row.value = value->value;
	row->counter_row.gauge = value->gauge;
	return true;
}

static void listing_discard(struct outgoing *outgoing)
{
	struct listing *listing = container_of(outgoing, struct listing, outgoing);

	quota_free(listing->peer->account, QUOTA_LISTINGS, listing);
}

static size_t listing_write(struct outgoing *outgoing, struct frame *frames, size_t room)
{
	struct listing *listing = container_of(outgoing, struct listing, outgoing);
	size_t count = 0;

	for (; count < room && listing->next < listing->count; listing->next++) {
		frames[count] =
			(struct frame){ .type = FRAME_ROW, .serial = listing->query.serial };
		count += listing->make_row(listing, listing->next, &frames[count]);
	}
	if (count == room) {
		peer_schedule(listing->peer, outgoing);
		return count;
	}
	frames[count] = result_frame(&listing->query, 0, 0);
	listing_discard(outgoing);
	return count + 1;
}

static void listing_note_keys(struct listing *listing, const struct table *table)
{
	for (const struct table_entry *entry = table->first; entry; entry = entry->hh.next)
		listing->keys[listing->count++] = entry->key;
}

static int listing_fill(struct listing *listing, struct bus *bus)
{
	uint64_t port = listing->query.to;

	switch (listing->query.listing) {
	case LISTING_PORTS:
		listing->make_row = port_row;
		if (port)
			listing->keys[listing->count++] =
				table_key(port_name_resolve(bus, 0, port));
		else
			listing_note_keys(listing, &bus->ports);
		listing->count *= 2;
		return port == 0 || port_valid(port) ? 0 : -EINVAL;
	case LISTING_CLIENTS:
		listing->make_row = client_row;
		listing_note_keys(listing, &bus->peers);
		return 0;
	case LISTING_QUOTAS:
		listing->make_row = quota_row;
		listing_note_keys(listing, &bus->accounts);
		listing->count *= QUOTA_COUNT;
		queues_reap(bus);
		return 0;
	case LISTING_TOPICS:
		listing->make_row = topic_row;
		listing->count = 3 * topic_rows_note_keys(bus, listing->keys);
		return 0;
	case LISTING_SITES:
		listing->make_row = site_row;
		listing->count = ARRAY_SIZE(bus->sites);
		return 0;
	case LISTING_COUNTERS:
		listing->make_row = counter_row;
		listing->count = STATS_COUNT;
		stats_read(bus, listing->stats);
		return 0;
	default:
		return -EOPNOTSUPP;
	}
}

void listing_on_list(struct peer *peer, const struct frame *frame)
{
	struct bus *bus = peer->bus;
	size_t keys = 1;
	int result;

	if (frame->listing == LISTING_PORTS && frame->to == 0)
		keys = table_count(&bus->ports);
	else if (frame->listing == LISTING_CLIENTS)
		keys = table_count(&bus->peers);
	else if (frame->listing == LISTING_QUOTAS)
		keys = table_count(&bus->accounts);
	else if (frame->listing == LISTING_TOPICS)
		keys = topic_rows_most(bus);

	struct listing *listing =
		quota_allocate(peer->account, QUOTA_LISTINGS,
	                       sizeof(*listing) + keys * sizeof(*listing->keys), &result);

	if (listing) {
		listing->peer = peer;
		listing->query = *frame;
		listing->outgoing.discard = listing_discard;
		outgoing_init(&listing->outgoing, listing_write);
		result = listing_fill(listing, bus);
		if (result == 0) {
			peer_schedule(peer, &listing->outgoing);
			return;
		}
		listing_discard(&listing->outgoing);
	}
	peer_send_result(peer, frame, result, 0);
}
