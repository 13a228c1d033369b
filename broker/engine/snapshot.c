#include "broker/engine/snapshot.h"

#include <errno.h>

#include "broker/core/port_usage.h"
#include "broker/sites/route.h"
#include "util/bytes.h"
#include "util/checksum.h"

#define SNAPSHOT_MAGIC "DGRMQUEU"
#define MAGIC_SIZE 8
#define CHECKSUM_SIZE 4
#define RECORD_SIZE_MAX 160

enum record_kind {
	RECORD_DATAGRAM = 1,
	RECORD_HOLDER, /* follows the datagrams of a port that had a holder */
	RECORD_END,
};

struct record {
	uint8_t kind;
	struct frame frame; /* in a RECORD_HOLDER, only `to` and the stamp */
	uint32_t payer;
	uint64_t reader;
	uint64_t lost;
};

struct sink {
	FILE *file;
	uint32_t checksum;
};

static void sink_write(struct sink *sink, const uint8_t *start, const struct writer *writer)
{
	size_t size = (size_t)(writer->next - start);

	if (!sink->file)
		return;
	sink->checksum = checksum_add(sink->checksum, start, size);
	fwrite(start, 1, size, sink->file);
}

static void record_write(struct sink *sink, const struct record *record)
{
	uint8_t bytes[RECORD_SIZE_MAX];
	struct writer writer = writer_over(bytes, sizeof(bytes));
	const struct frame *frame = &record->frame;

	write_u8(&writer, record->kind);
	if (record->kind == RECORD_END) {
		write_u64(&writer, record->lost);
	} else {
		write_u64(&writer, frame->to);
		write_u64(&writer, frame->connection);
		write_u32(&writer, frame->uid);
		write_u32(&writer, frame->gid);
		write_u32(&writer, frame->pid);
	}
	if (record->kind == RECORD_DATAGRAM) {
		write_u8(&writer, frame->to_site);
		write_u8(&writer, frame->from_site);
		write_u64(&writer, frame->from);
		write_u32(&writer, record->payer);
		write_u64(&writer, record->reader);
		write_bytes(&writer, frame->data, DGRAM_LEN);
	}
	sink_write(sink, bytes, &writer);
}

static bool record_read(struct reader *reader, struct record *record)
{
	struct frame *frame = &record->frame;

	*record = (struct record){ .kind = read_u8(reader), .frame.type = FRAME_DATAGRAM };
	if (record->kind == RECORD_END) {
		record->lost = read_u64(reader);
		return !reader->failed && reader->left == 0;
	}
	frame->to = read_u64(reader);
	frame->connection = read_u64(reader);
	frame->uid = read_u32(reader);
	frame->gid = read_u32(reader);
	frame->pid = read_u32(reader);
	if (record->kind == RECORD_DATAGRAM) {
		frame->to_site = read_u8(reader);
		frame->from_site = read_u8(reader);
		frame->from = read_u64(reader);
		record->payer = read_u32(reader);
		record->reader = read_u64(reader);

		const void *data = read_bytes(reader, DGRAM_LEN);

		if (data)
			memcpy(frame->data, data, DGRAM_LEN);
	}
	return !reader->failed &&
	       (record->kind == RECORD_DATAGRAM || record->kind == RECORD_HOLDER);
}

static void datagram_write(struct sink *sink, const struct datagram *batch, uint32_t newer)
{
	const struct port *port = batch->usage->port;
	struct record record = {
		.kind = RECORD_DATAGRAM,
		.payer = user_uid(batch->usage->user),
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
	record_write(sink, &record);
}

static void port_write(struct sink *sink, struct port *port, struct snapshot_tally *tally)
{
	struct record holder = { .kind = RECORD_HOLDER, .frame.to = port_number(port) };

	list_for_each(batch, &port->queue.waiting, struct datagram, node) {
		if (batch->frame.serial != 0 || batch->frame.flags & FRAME_DESCRIPTORS) {
			tally->lost++;
			continue;
		}
		for (uint32_t newer = datagram_count(batch); newer-- > 0; tally->saved++)
			datagram_write(sink, batch, newer);
	}
	frame_set_stamp(&holder.frame, &port->holder_stamp);
	if (port->queue.length > 0 && (port->holder || port->kept))
		record_write(sink, &holder);
}

struct snapshot_tally snapshot_write(struct bus *bus, FILE *file)
{
	struct snapshot_tally tally = { .lost = bus->lost_in_flight };
	struct sink sink = { .file = file };
	uint8_t bytes[RECORD_SIZE_MAX];
	struct writer writer = writer_over(bytes, sizeof(bytes));

	write_bytes(&writer, SNAPSHOT_MAGIC, MAGIC_SIZE);
	write_u32(&writer, SNAPSHOT_VERSION);
	sink_write(&sink, bytes, &writer);
	table_for_each(port, &bus->ports, struct port)
		port_write(&sink, port, &tally);
	record_write(&sink, &(struct record){ .kind = RECORD_END, .lost = tally.lost });
	writer = writer_over(bytes, sizeof(bytes));
	write_u32(&writer, sink.checksum);
	sink_write(&sink, bytes, &writer);
	return tally;
}

/* The last broker accepted this datagram, so it is queued even past the limits. */
static void datagram_restore(struct bus *bus, const struct record *record)
{
	struct user *payer = user_get(bus, record->payer);
	AUTO_USAGE struct port_usage *usage = NULL;
	uint8_t site = record->frame.to_site;

	if (payer && (bus_is_site(bus, site) || site_get(bus, site)) &&
	    port_usage_get(&usage, payer, site, record->frame.to) == 0) {
		struct datagram *datagram = datagram_add(usage, &record->frame, NULL);

		if (datagram)
			datagram->reader = record->reader;
	} else {
		counters_lose(&bus->counters, LOST_RESTART);
	}
	user_release(payer);
}

static void record_restore(struct bus *bus, const struct record *record)
{
	struct port *port = port_find(bus, record->frame.to);

	/* The date, which new ids come from, may have been set back since. */
	bus_reserve_connection_id(bus, record->frame.connection);
	bus_reserve_connection_id(bus, record->reader);
	if (record->kind == RECORD_DATAGRAM) {
		datagram_restore(bus, record);
	} else if (record->kind == RECORD_END) {
		bus->counters.accepted += record->lost;
		bus->counters.outcomes[LOST_RESTART] += record->lost;
	} else if (port && !port->holder) {
		port->holder_stamp = frame_stamp(&record->frame);
		port->kept = true;
	}
}

/* Checks the records and, given a bus, restores them. */
static bool records_read(struct bus *bus, struct reader reader)
{
	struct record record;

	do {
		if (!record_read(&reader, &record))
			return false;
		if (bus)
			record_restore(bus, &record);
	} while (record.kind != RECORD_END);
	return true;
}

int snapshot_read(struct bus *bus, const void *bytes, size_t size)
{
	if (size < CHECKSUM_SIZE)
		return -EBADMSG;

	size_t body = size - CHECKSUM_SIZE;
	struct reader reader = reader_over(bytes, body);
	struct reader trailer = reader_over((const uint8_t *)bytes + body, CHECKSUM_SIZE);
	const void *magic = read_bytes(&reader, MAGIC_SIZE);
	uint32_t version = read_u32(&reader);

	if (reader.failed || memcmp(magic, SNAPSHOT_MAGIC, MAGIC_SIZE) != 0)
		return -EBADMSG;
	if (version > SNAPSHOT_VERSION)
		return -EPROTONOSUPPORT;
	if (read_u32(&trailer) != checksum_add(0, bytes, body) || !records_read(NULL, reader))
		return -EBADMSG;
	records_read(bus, reader);
	return 0;
}
