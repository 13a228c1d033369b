/* The last broker accepted all that is here, so only the quotas on ports can refuse any of it. */
#include "broker/engine/snapshot_read.h"

#include <errno.h>

#include "broker/sites/site.h"
#include "broker/topics/subscription.h"

/* The text of the latest record of one kind. A record that does not match it has lost its own. */
struct saved_name {
	uint64_t number;
	char text[PORT_NAME_SIZE];
};

struct restorer {
	struct bus *bus;
	struct saved_name port, topic, source;
	struct table bodies;       /* by the id of their parts */
	struct table publications; /* those that have a body, by the same id */
};

/* Events that shared a body share a publication again, which says when nobody need pay for it. */
struct shared_publication {
	struct table_entry entry;
	struct publication *publication;
};

static void saved_name_set(struct saved_name *name, const struct frame *frame, bool topic)
{
	if (topic ? topic_fault(frame->data) : name_fault(frame->data))
		return;
	memcpy(name->text, frame->data, sizeof(name->text));
	name->number = topic ? topic_number(name->text) : name_number(name->text);
}

static void saved_name_give(const struct saved_name *name, struct port *port)
{
	if (port && port_number(port) == name->number && !port->name)
		port_set_name(port, name->text);
}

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

/* Gives the body of a frame, or NULL if it is short. False: the body is damaged. */
static bool restorer_body_of(struct restorer *restorer, const struct frame *frame,
                             struct body **body)
{
	bool is_long = frame->flags & FRAME_LONG;

	*body = is_long ? restorer_find_body(restorer, frame->run.message) : NULL;
	return !is_long || (*body && assembly_fits(&(*body)->assembly, frame));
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
                                                    const struct frame *frame)
{
	const struct saved_name *topic = &restorer->topic;
	struct table_key key = table_key(frame->run.message);
	struct body *body;

	if (!topic->number || frame->from != topic->number ||
	    !restorer_body_of(restorer, frame, &body))
		return NULL;

	const struct shared_publication *shared =
		body ? table_find(&restorer->publications, struct shared_publication, key) : NULL;

	if (shared && shared->publication->topic == topic->number)
		return publication_reference(shared->publication);

	struct publication *publication =
		publication_new(topic->number, topic->text, frame, 1, body);

	if (publication)
		publication->lasting =
			policy_rule_named(restorer->bus->policy, topic->number, topic->text).slow ==
			SLOW_WAIT;
	if (publication && body && !shared)
		restorer_share(restorer, key, publication);
	return publication;
}

static struct frame event_of_record(const struct snapshot_record *record)
{
	struct frame event = record->frame;

	event.from = 0;
	event.to_site = 0;
	event.flags = (uint8_t)((event.flags & ~FRAME_DESCRIPTORS) | FRAME_EVENT);
	return event;
}

static struct account *restorer_get_payer(struct restorer *restorer,
                                          const struct snapshot_record *record)
{
	const struct frame *frame = &record->frame;

	return account_get(restorer->bus, record->payer,
	                   record->payer == frame->uid ? frame->pid : 0, 0);
}

/* Returns 0 or -errno. Without its name a port still keeps its queue, until a client says it. */
static int restorer_get_usage(struct restorer *restorer, const struct snapshot_record *record,
                              struct port_usage **usage)
{
	const struct frame *frame = &record->frame;
	struct bus *bus = restorer->bus;
	struct account *payer = restorer_get_payer(restorer, record);
	AUTO_PORT struct port *port = NULL;
	int result = -EINVAL;

	if (payer && frame->to == DGRAM_EVENTS && record->reader)
		result = port_get_events(&port, payer, record->reader);
	else if (payer && port_valid(frame->to) &&
	         (bus_is_site(bus, frame->to_site) || site_get(bus, frame->to_site)))
		result = port_get(&port, payer, frame->to_site, frame->to);
	saved_name_give(&restorer->port, port);
	if (result == 0)
		result = port_usage_of(usage, payer, port);
	account_release(payer);
	return result;
}

static bool restorer_add_event(struct restorer *restorer, struct port_usage *usage,
                               const struct snapshot_record *record)
{
	struct frame event = event_of_record(record);
	struct publication *publication = restorer_get_publication(restorer, &record->frame);
	bool added =
		publication && port_takes_messages(event.to) &&
		datagram_add_events(usage, &usage->port->queue.waiting, &event, publication, 1);

	publication_release(publication);
	return added;
}

static bool restorer_add_datagram(struct restorer *restorer, struct port_usage *usage,
                                  const struct snapshot_record *record)
{
	struct body *body;

	if (!restorer_body_of(restorer, &record->frame, &body) ||
	    (body && !port_is_named(record->frame.to)) || port_owner(usage->port))
		return false;

	struct datagram *datagram = datagram_add_saved(usage, &record->frame, body);

	if (!datagram)
		return false;
	datagram->reader = record->reader;
	saved_name_give(&restorer->source, datagram_named_source(datagram));
	return true;
}

static void restorer_take_datagram(struct restorer *restorer, const struct snapshot_record *record)
{
	AUTO_USAGE struct port_usage *usage = NULL;

	if (restorer_get_usage(restorer, record, &usage) == 0 &&
	    (frame_is_event(&record->frame) ? restorer_add_event
	                                    : restorer_add_datagram)(restorer, usage, record))
		return;
	counters_lose(&restorer->bus->counters, LOST_RESTART, 1);
	restorer->bus->counters.unrestored++;
}

static void restorer_take_mark(struct restorer *restorer, const struct snapshot_record *record)
{
	AUTO_USAGE struct port_usage *usage = NULL;

	if (port_takes_messages(record->frame.to) &&
	    restorer_get_usage(restorer, record, &usage) == 0)
		datagram_add_mark(usage, &usage->port->queue.waiting, record->frame.mark);
}

static bool restorer_add_subscription(struct restorer *restorer,
                                      const struct snapshot_record *record)
{
	const struct frame *frame = &record->frame;
	struct dgram_stamp stamp = frame_stamp(frame);
	struct identity identity = { stamp.uid, stamp.gid };
	struct body *groups = restorer_find_body(restorer, (uint32_t)frame->from);
	AUTO_USAGE struct port_usage *usage = NULL;

	if (topic_pattern_fault(frame->data) || !port_takes_messages(frame->to) || frame->to_site ||
	    restorer_get_usage(restorer, record, &usage) < 0 ||
	    subscription_find(usage->port, frame->data))
		return false;
	if (groups && groups->assembly.filled == body_size(groups)) {
		identity.groups = (void *)groups->bytes;
		identity.group_count = body_size(groups) / sizeof(gid_t);
	}
	if (frame->flags & FRAME_FOR_LINK)
		identity = identity_of_nobody();
	port_mark_dirty(usage->port);
	return subscription_new(usage, frame->data, &stamp, &identity, frame->flags);
}

static bool restorer_add_value(struct restorer *restorer, const struct snapshot_record *record)
{
	struct frame event = event_of_record(record);
	struct publication *publication = restorer_get_publication(restorer, &record->frame);
	struct account *payer = restorer_get_payer(restorer, record);
	struct value *value = publication && payer ? value_set(payer, &event, publication) : NULL;

	if (value && event.flags & FRAME_TIED)
		list_append(&restorer->bus->unclaimed_values, &value->tied_node);
	publication_release(publication);
	account_release(payer);
	return value;
}

static void restorer_take_holder(struct restorer *restorer, const struct frame *frame)
{
	struct port *port = port_find(restorer->bus, frame->to);

	if (port && !port->holder) {
		port->holder_stamp = frame_stamp(frame);
		port->kept = true;
	}
}

static void restorer_take(void *context, const struct snapshot_record *record)
{
	struct restorer *restorer = context;
	struct bus *bus = restorer->bus;

	/* The date, which new ids come from, may have been set back since. */
	if (record->kind != SNAPSHOT_PART)
		bus_reserve_connection_id(bus, record->frame.connection);
	bus_reserve_connection_id(bus, record->reader);
	switch (record->kind) {
	case SNAPSHOT_DATAGRAM:
		restorer_take_datagram(restorer, record);
		break;
	case SNAPSHOT_HOLDER:
		restorer_take_holder(restorer, &record->frame);
		break;
	case SNAPSHOT_TALLY:
		counters_lose(&bus->counters, LOST_RESTART, record->tally.lost);
		break;
	case SNAPSHOT_NAME:
		saved_name_set(&restorer->port, &record->frame, false);
		break;
	case SNAPSHOT_TOPIC:
		saved_name_set(&restorer->topic, &record->frame, true);
		break;
	case SNAPSHOT_SOURCE:
		saved_name_set(&restorer->source, &record->frame, false);
		break;
	case SNAPSHOT_PART:
		restorer_take_part(restorer, &record->frame);
		break;
	case SNAPSHOT_MARK:
		restorer_take_mark(restorer, record);
		break;
	case SNAPSHOT_SUBSCRIPTION:
		bus->counters.unrestored_topics += !restorer_add_subscription(restorer, record);
		break;
	case SNAPSHOT_VALUE:
		bus->counters.unrestored_topics += !restorer_add_value(restorer, record);
		break;
	}
}

static struct snapshot_verdict snapshot_restore(struct bus *bus, const void *bytes, size_t size)
{
	struct restorer restorer = { .bus = bus };
	struct snapshot_verdict verdict = snapshot_parse(bytes, size, restorer_take, &restorer);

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
