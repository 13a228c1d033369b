#include "broker/engine/snapshot.h"

#include <errno.h>

#include "broker/core/port_usage.h"
#include "broker/engine/snapshot_format.h"
#include "broker/sites/route.h"
#include "protocol/name.h"

struct restorer {
	struct bus *bus;
	char name[PORT_NAME_SIZE]; /* of the latest NAME record */
	uint64_t named;            /* its number */
	struct body *body;         /* of the latest PART records, or NULL */
	uint32_t message;
	struct account *keeper; /* pays for `body` until its datagram says who does */
};

/* Returns the id that the parts were given. */
static uint32_t body_write(FILE *file, const struct body *body, uint32_t *last_message)
{
	struct frame next = { .type = FRAME_PART,
		              .message = ++*last_message,
		              .size = body_size(body) };
	struct snapshot_record record = { .kind = SNAPSHOT_PART };

	while (!parts_are_written(&next)) {
		parts_write(&next, body->bytes, &record.frame, 1);
		snapshot_record_write(file, &record);
	}
	return next.message;
}

static void datagram_write(FILE *file, const struct datagram *batch, uint32_t newer,
                           uint32_t *last_message)
{
	const struct port *port = batch->usage->port;
	const struct body *body = datagram_body(batch);
	struct snapshot_record record = {
		.kind = SNAPSHOT_DATAGRAM,
		.payer = user_uid(batch->usage->account->user),
		.reader = batch->reader,
	};

	datagram_read(batch, newer, &record.frame);
	if (body)
		record.frame.run.message = body_write(file, body, last_message);
	/* `via` is an alias, and the next broker will not have it. */
	if (record.frame.from_site)
		record.frame.via = 0;
	if (port_is_routed(port)) {
		record.frame.to = route_destination(port).port;
		record.frame.to_site = (uint8_t)route_destination(port).site;
	}
	snapshot_record_write(file, &record);
}

/* Calls and descriptors end with their broker, and no long message can go to a numbered port. */
static bool datagram_can_be_saved(const struct datagram *datagram)
{
	const struct port *port = datagram->usage->port;

	if (datagram_body(datagram) && port_is_routed(port) &&
	    !port_is_named(route_destination(port).port))
		return false;
	return datagram->frame.serial == 0 && !(datagram->frame.flags & FRAME_DESCRIPTORS);
}

static void port_write_name(FILE *file, const struct port *port)
{
	if (port_is_routed(port))
		port = port_find_at(port->bus, (uint8_t)route_destination(port).site,
		                    route_destination(port).port);
	if (port && port->name)
		snapshot_record_write(file, &(struct snapshot_record){
						    .kind = SNAPSHOT_NAME,
						    .frame = name_frame(port->name),
					    });
}

static void port_write(FILE *file, const struct port *port, uint32_t *last_message)
{
	struct snapshot_record holder = { .kind = SNAPSHOT_HOLDER, .frame.to = port_number(port) };

	if (port->queue.length > 0)
		port_write_name(file, port);
	list_for_each(batch, &port->queue.waiting, struct datagram, node)
		for (uint32_t newer = datagram_count(batch);
		     datagram_can_be_saved(batch) && newer > 0;)
			datagram_write(file, batch, --newer, last_message);
	frame_set_stamp(&holder.frame, &port->holder_stamp);
	if (port->queue.length > 0 && (port->holder || port->kept))
		snapshot_record_write(file, &holder);
}

struct snapshot_tally snapshot_write(struct bus *bus, FILE *file)
{
	struct snapshot_tally tally = { .lost = bus->lost_in_flight };
	uint32_t last_message = 0;

	table_for_each(port, &bus->ports, struct port)
		list_for_each(batch, &port->queue.waiting, struct datagram, node)
			*(datagram_can_be_saved(batch) ? &tally.saved : &tally.lost) +=
				datagram_count(batch);
	if (!file)
		return tally;
	snapshot_header_write(file);
	snapshot_record_write(file,
	                      &(struct snapshot_record){ .kind = SNAPSHOT_TALLY, .tally = tally });
	table_for_each(port, &bus->ports, struct port)
		port_write(file, port, &last_message);
	return tally;
}

static void restorer_drop_body(struct restorer *restorer)
{
	body_release(restorer->body);
	restorer->body = NULL;
}

/* A message with a damaged part stays incomplete. */
static void part_restore(struct restorer *restorer, const struct frame *part)
{
	if (part->offset == 0 || part->message != restorer->message)
		restorer_drop_body(restorer);
	if (part->offset == 0 && part->size <= DGRAM_MESSAGE_MAX && restorer->keeper)
		restorer->body = body_new(restorer->keeper, part->size);
	restorer->message = part->message;
	if (restorer->body)
		parts_read(&restorer->body->assembly, restorer->body->bytes, part, 1);
}

static struct datagram *datagram_queue(struct restorer *restorer, struct port_usage *usage,
                                       const struct frame *frame)
{
	struct port *port = usage->port;
	struct body *body = frame->flags & FRAME_LONG ? restorer->body : NULL;

	/* Without its name the port still keeps its queue, for the first client that knows it. */
	if (frame->to == restorer->named && !port->name)
		port_set_name(port, restorer->name);
	if (frame->flags & FRAME_LONG &&
	    !(body && port_is_named(frame->to) && restorer->message == frame->run.message &&
	      assembly_fits(&body->assembly, frame)))
		return NULL;
	return datagram_add_saved(usage, frame, body);
}

/* The last broker accepted this datagram, so it is queued even past the limits. */
static void datagram_restore(struct restorer *restorer, const struct snapshot_record *record)
{
	struct bus *bus = restorer->bus;
	const struct frame *frame = &record->frame;
	struct account *payer =
		account_get(bus, record->payer, record->payer == frame->uid ? frame->pid : 0, 0);
	AUTO_USAGE struct port_usage *usage = NULL;
	struct datagram *datagram = NULL;

	if (payer && (bus_is_site(bus, frame->to_site) || site_get(bus, frame->to_site)) &&
	    port_usage_get(&usage, payer, frame->to_site, frame->to) == 0)
		datagram = datagram_queue(restorer, usage, frame);
	restorer_drop_body(restorer);
	if (datagram)
		datagram->reader = record->reader;
	else
		counters_lose(&bus->counters, LOST_RESTART, 1);
	bus->counters.unrestored += !datagram;
	account_release(payer);
}

static void record_restore(void *context, const struct snapshot_record *record)
{
	struct restorer *restorer = context;
	struct bus *bus = restorer->bus;
	struct port *port = port_find(bus, record->frame.to);

	if (record->kind == SNAPSHOT_PART)
		part_restore(restorer, &record->frame);
	if (record->kind == SNAPSHOT_NAME && frame_name(&record->frame)) {
		memcpy(restorer->name, record->frame.data, sizeof(restorer->name));
		restorer->named = name_number(restorer->name);
	}
	if (record->kind == SNAPSHOT_PART || record->kind == SNAPSHOT_NAME)
		return;
	/* The date, which new ids come from, may have been set back since. */
	bus_reserve_connection_id(bus, record->frame.connection);
	bus_reserve_connection_id(bus, record->reader);
	if (record->kind == SNAPSHOT_DATAGRAM) {
		datagram_restore(restorer, record);
	} else if (record->kind == SNAPSHOT_TALLY) {
		counters_lose(&bus->counters, LOST_RESTART, record->tally.lost);
	} else if (port && !port->holder) {
		port->holder_stamp = frame_stamp(&record->frame);
		port->kept = true;
	}
}

static struct snapshot_verdict snapshot_restore(struct bus *bus, const void *bytes, size_t size)
{
	struct restorer restorer = { .bus = bus,
		                     .keeper = account_get(bus, bus->policy->broker_uid, 0, 0) };
	struct snapshot_verdict verdict = snapshot_parse(bytes, size, record_restore, &restorer);

	restorer_drop_body(&restorer);
	account_release(restorer.keeper);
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
