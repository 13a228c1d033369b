#include "broker/engine/snapshot_write.h"

#include "broker/sites/reply_permit.h"
#include "broker/sites/route.h"
#include "broker/sites/unacknowledged.h"
#include "broker/topics/subscription.h"

struct saver {
	FILE *file;
	uint32_t first_message; /* a body with a lower `saved_as` is not in this file yet */
	uint64_t topic, source; /* of the latest record of those kinds */
};

/* The count goes on from one file to the next, so that a second try needs no cleaning up. */
static uint32_t last_message;

/* Each file's ids start at 1, so the same state always gives the same bytes. */
static uint32_t saver_id(const struct saver *saver, uint32_t message)
{
	return message - saver->first_message + 1;
}

/* Returns the message's place in that count. */
static uint32_t saver_write_parts(struct saver *saver, const char *bytes, uint32_t size)
{
	struct frame next = { .type = FRAME_PART,
		              .message = saver_id(saver, ++last_message),
		              .size = size };
	struct snapshot_record record = { .kind = SNAPSHOT_PART };

	while (!parts_are_written(&next)) {
		parts_write(&next, bytes, &record.frame, 1);
		snapshot_record_write(saver->file, &record);
	}
	return last_message;
}

static void saver_write_name(struct saver *saver, enum snapshot_kind kind, const char *name)
{
	snapshot_record_write(saver->file, &(struct snapshot_record){ kind, name_frame(name) });
}

/* Writes a record after those that it refers to. A body that is shared is written once. */
static void saver_write_message(struct saver *saver, struct snapshot_record *record,
                                const struct publication *publication, struct body *body)
{
	if (publication && publication->topic != saver->topic) {
		saver->topic = publication->topic;
		saver_write_name(saver, SNAPSHOT_TOPIC, publication->name);
	}
	if (publication)
		record->frame.from = publication->topic;
	if (body && body->saved_as < saver->first_message)
		body->saved_as = saver_write_parts(saver, body->bytes, body_size(body));
	if (body)
		record->frame.run.message = saver_id(saver, body->saved_as);
	snapshot_record_write(saver->file, record);
}

/* A file may outlast a link's aliases, so it has the address that they stand for. */
static void record_address_route(struct snapshot_record *record, const struct port *port)
{
	if (port_is_routed(port)) {
		record->frame.to = route_destination(port).port;
		record->frame.to_site = (uint8_t)route_destination(port).site;
	}
}

static void saver_write_datagram(struct saver *saver, const struct datagram *batch, uint32_t newer)
{
	const struct port *port = batch->usage->port;
	struct snapshot_record record = {
		.kind = frame_is_mark(&batch->frame) ? SNAPSHOT_MARK : SNAPSHOT_DATAGRAM,
		.payer = user_uid(batch->usage->account->user),
		.reader = port_owner(port) ? port_owner(port) : batch->reader,
	};
	const struct port *source = datagram_named_source(batch);

	if (source && source->name && port_number(source) != saver->source) {
		saver->source = port_number(source);
		saver_write_name(saver, SNAPSHOT_SOURCE, source->name);
	}
	datagram_read(batch, newer, &record.frame);
	if (!(batch->frame.flags & (FRAME_EVENT | FRAME_MARK)))
		record_address_route(&record, port);
	saver_write_message(saver, &record, datagram_publication(batch), datagram_body(batch));
}

/* No long message can go to a numbered port. */
static bool datagram_can_be_saved(const struct datagram *datagram)
{
	const struct port *port = datagram->usage->port;

	if (datagram_body(datagram) && port_is_routed(port) &&
	    !port_is_named(route_destination(port).port))
		return false;
	return datagram_can_last(datagram);
}

static void saver_write_port_name(struct saver *saver, const struct port *port)
{
	if (port_is_routed(port))
		port = port_find_at(port->bus, (uint8_t)route_destination(port).site,
		                    route_destination(port).port);
	if (port && port->name)
		saver_write_name(saver, SNAPSHOT_NAME, port->name);
}

static void saver_write_subscription(struct saver *saver, const struct subscription *subscription)
{
	const struct port *port = subscription->usage->port;
	const struct identity *identity = &subscription->identity;
	uint32_t groups_size = (uint32_t)(identity->group_count * sizeof(gid_t));
	struct snapshot_record record = {
		.kind = SNAPSHOT_SUBSCRIPTION,
		.frame = name_frame(subscription->pattern),
		.payer = subscription->stamp.uid,
		.reader = port_owner(port),
	};

	static_assert(sizeof(gid_t) == sizeof(uint32_t), "groups are saved as they lie in memory");
	frame_set_stamp(&record.frame, &subscription->stamp);
	record.frame.to = port_number(port);
	record.frame.flags = subscription->flags;
	if (groups_size > 0)
		record.frame.from =
			saver_id(saver, saver_write_parts(saver, (const char *)identity->groups,
		                                          groups_size));
	snapshot_record_write(saver->file, &record);
}

static void saver_write_port(struct saver *saver, const struct port *port)
{
	struct snapshot_record holder = { .kind = SNAPSHOT_HOLDER, .frame.to = port_number(port) };
	struct snapshot_record expired = {
		.kind = SNAPSHOT_MARK,
		.frame = { .to = port_number(port),
		           .mark = { DGRAM_MISSED, .count = port->queue.expired } },
	};

	if (queue_has_unpushed(&port->queue) || port->subscriber)
		saver_write_port_name(saver, port);
	if (port->subscriber && port->queue.expired > 0)
		snapshot_record_write(saver->file, &expired);
	for (uint32_t newer = port->queue.unpushed; newer > 0;)
		saver_write_datagram(saver, queue_last_pushed(&port->queue), --newer);
	list_for_each(batch, &port->queue.waiting, struct datagram, node)
		for (uint32_t newer = datagram_count(batch);
		     datagram_can_be_saved(batch) && newer > 0;)
			saver_write_datagram(saver, batch, --newer);
	if (port->subscriber)
		list_for_each(subscription, &port->subscriber->subscriptions, struct subscription,
		              node)
			saver_write_subscription(saver, subscription);
	frame_set_stamp(&holder.frame, &port->holder_stamp);
	if (port->queue.length > 0 && (port->holder || port->kept))
		snapshot_record_write(saver->file, &holder);
}

static void saver_write_value(struct saver *saver, const struct value *value)
{
	struct snapshot_record record = { SNAPSHOT_VALUE, value->frame,
		                          user_uid(value->payer->user) };

	saver_write_message(saver, &record, value->publication, value->publication->body);
}

static void saver_write_reply_path(void *context, const struct site *site, uint64_t port,
                                   uint64_t remote_port)
{
	struct snapshot_record record = {
		SNAPSHOT_REPLY_PATH, { .to_site = site->number, .to = remote_port, .from = port }
	};

	snapshot_record_write(((struct saver *)context)->file, &record);
}

static void saver_write_site(struct saver *saver, const struct site *site)
{
	struct snapshot_record counts = {
		SNAPSHOT_SITE,
		.site = { site->number, site->sent.session, site->taken.session, site->sent.count,
		          site->taken.count, site->unacknowledged_count },
	};

	routes_visit_aliases(site, saver_write_reply_path, saver);
	reply_permits_visit(site, saver_write_reply_path, saver);
	list_for_each(sent, &site->unacknowledged, struct unacknowledged, node) {
		struct snapshot_record record = { SNAPSHOT_SENT, sent->frame,
			                          user_uid(sent->usage->account->user),
			                          sent->reader };

		saver_write_port_name(saver, sent->usage->port);
		record_address_route(&record, sent->usage->port);
		saver_write_message(saver, &record, NULL, sent->body);
	}
	snapshot_record_write(saver->file, &counts);
}

static void tally_add(struct snapshot_tally *tally, const struct datagram *batch, uint32_t saved)
{
	if (frame_is_mark(&batch->frame))
		return;
	saved = datagram_can_be_saved(batch) ? saved : 0;
	tally->saved += saved;
	tally->lost += datagram_count(batch) - saved;
}

bool snapshot_is_needed(const struct bus *bus)
{
	for (size_t number = 0; number < ARRAY_SIZE(bus->sites); number++)
		if (site_has_history(bus->sites[number]))
			return true;
	return bus->used[QUOTA_DATAGRAMS] + bus->lost_in_flight + snapshot_topic_count(bus) > 0;
}

struct snapshot_tally snapshot_write(struct bus *bus, FILE *file)
{
	struct snapshot_tally tally = { bus->unacknowledged, bus->lost_in_flight };
	struct saver saver = { file, last_message + 1 };

	table_for_each(port, &bus->ports, struct port) {
		list_for_each(batch, &port->queue.pushed, struct datagram, node)
			tally_add(&tally, batch, batch_next ? 0 : port->queue.unpushed);
		list_for_each(batch, &port->queue.waiting, struct datagram, node)
			tally_add(&tally, batch, datagram_count(batch));
	}
	if (!file)
		return tally;
	snapshot_header_write(file);
	snapshot_record_write(file,
	                      &(struct snapshot_record){ .kind = SNAPSHOT_TALLY, .tally = tally });
	for (size_t number = 0; number < ARRAY_SIZE(bus->sites); number++)
		if (site_has_history(bus->sites[number]))
			saver_write_site(&saver, bus->sites[number]);
	table_for_each(port, &bus->ports, struct port)
		saver_write_port(&saver, port);
	table_for_each(value, &bus->values, struct value)
		saver_write_value(&saver, value);
	return tally;
}
