#include "broker/engine/snapshot.h"

#include <errno.h>

#include "broker/core/port_usage.h"
#include "broker/engine/snapshot_format.h"
#include "broker/sites/route.h"

static void datagram_write(FILE *file, const struct datagram *batch, uint32_t newer)
{
	const struct port *port = batch->usage->port;
	struct snapshot_record record = {
		.kind = SNAPSHOT_DATAGRAM,
		.payer = user_uid(batch->usage->account->user),
		.reader = batch->reader,
	};

	datagram_read(batch, newer, &record.frame);
	/* `via` is an alias, and the next broker will not have it. */
	if (record.frame.from_site)
		record.frame.via = 0;
	if (port_is_routed(port)) {
		record.frame.to = route_destination(port).port;
		record.frame.to_site = (uint8_t)route_destination(port).site;
	}
	snapshot_record_write(file, &record);
}

/* Calls and descriptors end with their broker. */
static bool datagram_can_be_saved(const struct datagram *datagram)
{
	return datagram->frame.serial == 0 && !(datagram->frame.flags & FRAME_DESCRIPTORS);
}

static void port_write(FILE *file, const struct port *port)
{
	struct snapshot_record holder = { .kind = SNAPSHOT_HOLDER, .frame.to = port_number(port) };

	list_for_each(batch, &port->queue.waiting, struct datagram, node)
		for (uint32_t newer = datagram_count(batch);
		     datagram_can_be_saved(batch) && newer > 0;)
			datagram_write(file, batch, --newer);
	frame_set_stamp(&holder.frame, &port->holder_stamp);
	if (port->queue.length > 0 && (port->holder || port->kept))
		snapshot_record_write(file, &holder);
}

struct snapshot_tally snapshot_write(struct bus *bus, FILE *file)
{
	struct snapshot_tally tally = { .lost = bus->lost_in_flight };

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
		port_write(file, port);
	return tally;
}

/* The last broker accepted this datagram, so it is queued even past the limits. */
static void datagram_restore(struct bus *bus, const struct snapshot_record *record)
{
	const struct frame *frame = &record->frame;
	struct account *payer =
		account_get(bus, record->payer, record->payer == frame->uid ? frame->pid : 0, 0);
	AUTO_USAGE struct port_usage *usage = NULL;
	struct datagram *datagram = NULL;

	if (payer && (bus_is_site(bus, frame->to_site) || site_get(bus, frame->to_site)) &&
	    port_usage_get(&usage, payer, frame->to_site, frame->to) == 0)
		datagram = datagram_add(usage, frame, NULL);
	if (datagram)
		datagram->reader = record->reader;
	else
		counters_lose(&bus->counters, LOST_RESTART, 1);
	bus->counters.unrestored += !datagram;
	account_release(payer);
}

static void record_restore(void *context, const struct snapshot_record *record)
{
	struct bus *bus = context;
	struct port *port = port_find(bus, record->frame.to);

	/* The date, which new ids come from, may have been set back since. */
	bus_reserve_connection_id(bus, record->frame.connection);
	bus_reserve_connection_id(bus, record->reader);
	if (record->kind == SNAPSHOT_DATAGRAM) {
		datagram_restore(bus, record);
	} else if (record->kind == SNAPSHOT_TALLY) {
		counters_lose(&bus->counters, LOST_RESTART, record->tally.lost);
	} else if (port && !port->holder) {
		port->holder_stamp = frame_stamp(&record->frame);
		port->kept = true;
	}
}

int snapshot_check(const void *bytes, size_t size)
{
	return snapshot_parse(bytes, size, NULL, NULL).result;
}

int snapshot_read(struct bus *bus, const void *bytes, size_t size)
{
	int result = snapshot_check(bytes, size);

	return result < 0 ? result : snapshot_parse(bytes, size, record_restore, bus).result;
}

struct snapshot_tally snapshot_salvage(struct bus *bus, const void *bytes, size_t size)
{
	struct snapshot_tally tally = snapshot_parse(bytes, size, record_restore, bus).datagrams;

	counters_lose(&bus->counters, LOST_RESTART, tally.lost);
	return tally;
}
