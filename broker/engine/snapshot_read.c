#include "broker/engine/snapshot_read.h"

#include <errno.h>

#include "broker/engine/restore.h"

struct restorer {
	struct bus *bus;
	/* The text of the latest record of each kind. A record that does not match has lost its
	 * own. */
	char port[PORT_NAME_SIZE], topic[PORT_NAME_SIZE], source[PORT_NAME_SIZE];
	struct table bodies;       /* by the id of their parts */
	struct table publications; /* those that have a body, by the same id */
};

/* Events that shared a body share a publication again, which says when nobody need pay for it. */
struct shared_publication {
	struct table_entry entry;
	struct publication *publication;
};

static struct body *restorer_find_body(struct restorer *restorer, uint32_t message)
{
	return table_recall(&restorer->bodies, struct body, table_key(message));
}

/* A body with a damaged part stays incomplete. */
static void restorer_take_part(struct restorer *restorer, const struct frame *part)
{
	struct body *body = restorer_find_body(restorer, part->message);

	if (!body && part->offset == 0 && part->size <= DGRAM_MESSAGE_MAX) {
		body = body_new(NULL, part->size);
		if (body &&
		    table_add(&restorer->bodies, &body->entry, table_key(part->message)) < 0) {
			body_release(body);
			return;
		}
	}
	if (body)
		parts_read(&body->assembly, body->bytes, part, 1);
}

/* NULL if it is damaged. */
static struct body *restorer_whole_body(struct restorer *restorer, uint32_t message)
{
	struct body *body = restorer_find_body(restorer, message);

	return body && body->assembly.filled == body_size(body) ? body : NULL;
}

static void restorer_share(struct restorer *restorer, struct table_key key,
                           struct publication *publication)
{
	struct shared_publication *shared = malloc(sizeof(*shared));

	if (shared && table_add(&restorer->publications, &shared->entry, key) == 0)
		shared->publication = publication_reference(publication);
	else
		free(shared);
}

/* Returns a reference, or NULL. An event's record has the number of its topic in `from`. */
static struct publication *restorer_get_publication(struct restorer *restorer,
                                                    const struct saved *saved)
{
	const struct frame *frame = saved->frames;
	struct table_key key = table_key(frame->run.message);
	const struct shared_publication *shared =
		saved->body ? table_find(&restorer->publications, struct shared_publication, key)
			    : NULL;

	if (frame->from != topic_number(restorer->topic))
		return NULL;
	if (shared && shared->publication->topic == frame->from)
		return publication_reference(shared->publication);

	struct publication *publication =
		restore_publication(restorer->bus, restorer->topic, saved);

	if (publication && saved->body && !shared)
		restorer_share(restorer, key, publication);
	return publication;
}

/* Restores a record that has the fields of a datagram, and says whether it could. */
static bool restorer_add(struct restorer *restorer, const struct snapshot_record *record)
{
	struct bus *bus = restorer->bus;
	struct saved saved = { { record->frame },
		               1,
		               record->payer,
		               record->reader,
		               .port_name = restorer->port,
		               .source_name = restorer->source };
	struct frame *frame = saved.frames;

	if (record->kind == SNAPSHOT_SUBSCRIPTION) {
		saved.body = restorer_whole_body(restorer, (uint32_t)frame->from);
		return restore_subscription(bus, &saved);
	}
	if (record->kind == SNAPSHOT_MARK)
		frame->flags = FRAME_MARK;
	else if (frame_is_mark(frame))
		return false;
	if (frame->flags & FRAME_LONG)
		saved.body = restorer_whole_body(restorer, frame->run.message);
	if (saved.body && body_size(saved.body) != frame->run.size)
		return false;
	if (record->kind == SNAPSHOT_SENT)
		return restore_unacknowledged(bus, &saved, frame->to_site);
	if (record->kind == SNAPSHOT_VALUE || frame_is_event(frame))
		saved.publication = restorer_get_publication(restorer, &saved);

	bool added = record->kind == SNAPSHOT_VALUE ? restore_value(bus, &saved) != NULL
	                                            : restore_entry(bus, &saved, NULL) != NULL;

	publication_release(saved.publication);
	return added;
}

static void restorer_take_holder(struct restorer *restorer, const struct frame *frame)
{
	struct port *port = port_find(restorer->bus, frame->to);
	struct dgram_stamp holder = frame_stamp(frame);

	if (port)
		restore_holder(port, &holder);
}

/* If one of its datagrams is missing, the count cannot tell which of the others have arrived. */
static void restorer_take_site(struct restorer *restorer, const struct snapshot_site *saved)
{
	struct site *site = restore_site(restorer->bus, saved->number);

	if (!site)
		return;
	site->taken = (struct send_count){ saved->taken_session, saved->taken };
	if (site->unacknowledged_count == saved->unacknowledged)
		site->sent = (struct send_count){ saved->sent_session, saved->sent };
}

static void restorer_take(void *context, const struct snapshot_record *record)
{
	struct restorer *restorer = context;
	struct bus *bus = restorer->bus;
	const struct frame *frame = &record->frame;

	switch (record->kind) {
	case SNAPSHOT_DATAGRAM:
	case SNAPSHOT_SENT:
		if (!restorer_add(restorer, record)) {
			counters_lose(&bus->counters, LOST_RESTART, 1);
			bus->counters.unrestored++;
		}
		break;
	case SNAPSHOT_HOLDER:
		restorer_take_holder(restorer, frame);
		break;
	case SNAPSHOT_TALLY:
		counters_lose(&bus->counters, LOST_RESTART, record->tally.lost);
		break;
	case SNAPSHOT_NAME:
		memcpy(restorer->port, frame->data, DGRAM_PORT_NAME_MAX);
		break;
	case SNAPSHOT_TOPIC:
		memcpy(restorer->topic, frame->data, DGRAM_PORT_NAME_MAX);
		break;
	case SNAPSHOT_SOURCE:
		memcpy(restorer->source, frame->data, DGRAM_PORT_NAME_MAX);
		break;
	case SNAPSHOT_PART:
		restorer_take_part(restorer, frame);
		break;
	case SNAPSHOT_MARK:
		restorer_add(restorer, record);
		break;
	case SNAPSHOT_SUBSCRIPTION:
	case SNAPSHOT_VALUE:
		bus->counters.unrestored_topics += !restorer_add(restorer, record);
		break;
	case SNAPSHOT_SITE:
		restorer_take_site(restorer, &record->site);
		break;
	case SNAPSHOT_REPLY_PATH:
		restore_reply_path(bus, frame->to_site, frame->from, frame->to, false);
		break;
	}
}

static struct snapshot_verdict snapshot_restore(struct bus *bus, const void *bytes, size_t size)
{
	struct restorer restorer = { .bus = bus };

	bus->restoring = true;

	struct snapshot_verdict verdict = snapshot_parse(bytes, size, restorer_take, &restorer);

	bus->restoring = false;
	table_for_each(shared, &restorer.publications, struct shared_publication) {
		table_remove(&restorer.publications, &shared->entry);
		publication_release(shared->publication);
		free(shared);
	}
	table_for_each(body, &restorer.bodies, struct body) {
		table_remove(&restorer.bodies, &body->entry);
		body_release(body);
	}
	return verdict;
}

int snapshot_check(const void *bytes, size_t size)
{
	return snapshot_parse(bytes, size, NULL, NULL).result;
}

int snapshot_read(struct bus *bus, const void *bytes, size_t size)
{
	int result = snapshot_check(bytes, size);

	return result < 0 ? result : snapshot_restore(bus, bytes, size).result;
}

struct snapshot_tally snapshot_salvage(struct bus *bus, const void *bytes, size_t size)
{
	struct snapshot_tally tally = snapshot_restore(bus, bytes, size).datagrams;

	counters_lose(&bus->counters, LOST_RESTART, tally.lost);
	return tally;
}
