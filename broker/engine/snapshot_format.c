#include "broker/engine/snapshot_format.h"

#include <errno.h>

#include "protocol/message.h"
#include "util/bytes.h"
#include "util/checksum.h"

#define SNAPSHOT_MAGIC "DGRMQUEU"
#define MAGIC_SIZE 8
#define HEADER_SIZE 12
#define CHECKSUM_SIZE 4
#define RECORD_SIZE 160 /* with its checksum */
#define V1_DATAGRAM_SIZE 151
#define DAMAGED_RECORDS_MAX 65536 /* in a row; what follows those is not read */

void snapshot_header_write(FILE *file)
{
	uint8_t bytes[HEADER_SIZE];
	struct writer writer = writer_over(bytes, sizeof(bytes));

	write_bytes(&writer, SNAPSHOT_MAGIC, MAGIC_SIZE);
	write_u32(&writer, SNAPSHOT_VERSION);
	fwrite(bytes, 1, sizeof(bytes), file);
}

static bool kind_is_text(enum snapshot_kind kind)
{
	return kind >= SNAPSHOT_NAME && kind <= SNAPSHOT_SOURCE;
}

static bool kind_is_like_datagram(enum snapshot_kind kind)
{
	return kind == SNAPSHOT_DATAGRAM || (kind >= SNAPSHOT_MARK && kind <= SNAPSHOT_REPLY_PATH);
}

static bool kind_is_counted(enum snapshot_kind kind)
{
	return kind == SNAPSHOT_DATAGRAM || kind == SNAPSHOT_SENT;
}

static void site_write(struct writer *writer, const struct snapshot_site *site)
{
	write_u8(writer, site->number);
	write_u64(writer, site->sent_session);
	write_u32(writer, site->sent);
	write_u32(writer, site->unacknowledged);
	write_u64(writer, site->taken_session);
	write_u32(writer, site->taken);
}

static void site_read(struct reader *reader, struct snapshot_site *site)
{
	site->number = read_u8(reader);
	site->sent_session = read_u64(reader);
	site->sent = read_u32(reader);
	site->unacknowledged = read_u32(reader);
	site->taken_session = read_u64(reader);
	site->taken = read_u32(reader);
}

static void record_write_payload(struct writer *writer, const struct snapshot_record *record)
{
	const struct frame *frame = &record->frame;

	if (record->kind == SNAPSHOT_MARK) {
		write_u32(writer, frame->mark.kind);
		write_u32(writer, frame->mark.error);
		write_u64(writer, frame->mark.count);
		write_skip(writer, DGRAM_LEN - 16);
	} else if (frame->flags & FRAME_LONG) {
		write_u32(writer, frame->run.message);
		write_u32(writer, frame->run.size);
		write_skip(writer, DGRAM_LEN - 8);
	} else {
		write_bytes(writer, frame->data, DGRAM_LEN);
	}
	write_u8(writer, frame->flags);
}

void snapshot_record_write(FILE *file, const struct snapshot_record *record)
{
	uint8_t bytes[RECORD_SIZE];
	struct writer writer = writer_over(bytes, sizeof(bytes));
	const struct frame *frame = &record->frame;

	write_u8(&writer, (uint8_t)record->kind);
	if (record->kind == SNAPSHOT_TALLY) {
		write_u64(&writer, record->tally.lost);
		write_u64(&writer, record->tally.saved);
	} else if (record->kind == SNAPSHOT_SITE) {
		site_write(&writer, &record->site);
	} else if (kind_is_text(record->kind)) {
		write_u32(&writer, frame->message);
		write_u32(&writer, frame->offset);
		write_u32(&writer, frame->size);
		write_bytes(&writer, frame->data, DGRAM_LEN);
	} else {
		write_u64(&writer, frame->to);
		write_u64(&writer, frame->connection);
		write_u32(&writer, frame->uid);
		write_u32(&writer, frame->gid);
		write_u32(&writer, frame->pid);
	}
	if (kind_is_like_datagram(record->kind)) {
		write_u8(&writer, frame->to_site);
		write_u8(&writer, frame->from_site);
		write_u64(&writer, frame->from);
		write_u32(&writer, record->payer);
		write_u64(&writer, record->reader);
		record_write_payload(&writer, record);
	}
	write_skip(&writer, writer.left - CHECKSUM_SIZE);
	write_u32(&writer, checksum_add(0, bytes, RECORD_SIZE - CHECKSUM_SIZE));
	fwrite(bytes, 1, sizeof(bytes), file);
}

/* Reads the fields that both versions have. False if the kind is unknown or the bytes run out. */
static bool record_read(struct reader *reader, struct snapshot_record *record)
{
	struct frame *frame = &record->frame;

	*record = (struct snapshot_record){ .kind = read_u8(reader), .frame.type = FRAME_DATAGRAM };
	if (record->kind == SNAPSHOT_TALLY) {
		record->tally.lost = read_u64(reader);
		return !reader->failed;
	}
	if (!kind_is_like_datagram(record->kind) && record->kind != SNAPSHOT_HOLDER)
		return false;
	frame->to = read_u64(reader);
	frame->connection = read_u64(reader);
	frame->uid = read_u32(reader);
	frame->gid = read_u32(reader);
	frame->pid = read_u32(reader);
	if (kind_is_like_datagram(record->kind)) {
		frame->to_site = read_u8(reader);
		frame->from_site = read_u8(reader);
		frame->from = read_u64(reader);
		record->payer = read_u32(reader);
		record->reader = read_u64(reader);

		const void *data = read_bytes(reader, DGRAM_LEN);

		if (data)
			memcpy(frame->data, data, DGRAM_LEN);
	}
	return !reader->failed;
}

/* The same for a whole record of version 2, which may be of a message. */
static bool record_read_version_2(struct reader *reader, struct snapshot_record *record)
{
	struct frame *frame = &record->frame;

	if (record_read(reader, record) && kind_is_like_datagram(record->kind)) {
		struct reader run = reader_over(frame->data, DGRAM_LEN);

		frame->flags = read_u8(reader) & (uint8_t)~FRAME_DESCRIPTORS;
		if (record->kind == SNAPSHOT_MARK) {
			frame->mark.kind = read_u32(&run);
			frame->mark.error = read_u32(&run);
			frame->mark.count = read_u64(&run);
		} else if (frame->flags & FRAME_LONG) {
			frame->run.message = read_u32(&run);
			frame->run.size = read_u32(&run);
		}
	} else if (record->kind == SNAPSHOT_SITE) {
		site_read(reader, &record->site);
	} else if (kind_is_text(record->kind)) {
		frame->type = record->kind == SNAPSHOT_PART ? FRAME_PART : FRAME_NAME;
		frame->message = read_u32(reader);
		frame->offset = read_u32(reader);
		frame->size = read_u32(reader);
		memcpy(frame->data, read_bytes(reader, DGRAM_LEN), DGRAM_LEN);
	}
	return record->kind >= SNAPSHOT_DATAGRAM && record->kind <= SNAPSHOT_SITE;
}

/* Do the bytes end with their checksum? */
static bool bytes_are_sound(const uint8_t *bytes, size_t size)
{
	struct reader trailer = reader_over(bytes + size - CHECKSUM_SIZE, CHECKSUM_SIZE);

	return read_u32(&trailer) == checksum_add(0, bytes, size - CHECKSUM_SIZE);
}

static struct snapshot_verdict parse_version_2(struct reader reader, snapshot_visitor *visit,
                                               void *context)
{
	uint64_t sound = 0, damaged = reader.left % RECORD_SIZE != 0, promised = UINT64_MAX;

	for (uint64_t in_a_row = 0; reader.left >= RECORD_SIZE && in_a_row < DAMAGED_RECORDS_MAX;) {
		const uint8_t *bytes = read_bytes(&reader, RECORD_SIZE);
		struct reader fields = reader_over(bytes, RECORD_SIZE);
		struct snapshot_record record;

		if (!bytes_are_sound(bytes, RECORD_SIZE) ||
		    !record_read_version_2(&fields, &record) ||
		    (kind_is_counted(record.kind) && sound == promised)) {
			damaged++;
			in_a_row++;
			continue;
		}
		in_a_row = 0;
		if (record.kind == SNAPSHOT_TALLY)
			promised = read_u64(&fields);
		sound += kind_is_counted(record.kind);
		if (visit)
			visit(context, &record);
	}

	/* Without the tally, all that is known is how many other records were damaged. */
	uint64_t lost =
		promised == UINT64_MAX ? MAX(damaged, 1) - 1 : promised - MIN(sound, promised);

	return (struct snapshot_verdict){ damaged == 0 && sound == promised ? 0 : -EBADMSG,
		                          { sound, lost } };
}

/* Reads up to the tally, or the first fault. Returns how many datagrams there were. */
static uint64_t records_read_version_1(struct reader *reader, bool *ended, snapshot_visitor *visit,
                                       void *context)
{
	struct snapshot_record record;
	uint64_t datagrams = 0;

	for (*ended = false;
	     !*ended && record_read(reader, &record) && record.kind <= SNAPSHOT_TALLY;) {
		*ended = record.kind == SNAPSHOT_TALLY;
		datagrams += record.kind == SNAPSHOT_DATAGRAM;
		if (visit)
			visit(context, &record);
	}
	return datagrams;
}

/* Version 1 has one checksum for all. So only a file that was merely cut short can be salvaged. */
static struct snapshot_verdict parse_version_1(const void *bytes, size_t size,
                                               snapshot_visitor *visit, void *context)
{
	struct reader records =
		reader_over((const uint8_t *)bytes + HEADER_SIZE, size - HEADER_SIZE);
	struct reader trial = records;
	bool ended;
	uint64_t datagrams = records_read_version_1(&trial, &ended, NULL, NULL);
	bool whole = ended && trial.left == CHECKSUM_SIZE && bytes_are_sound(bytes, size);
	bool cut = ended ? trial.left < CHECKSUM_SIZE : trial.failed;

	if (!whole && !cut)
		return (struct snapshot_verdict){ -EBADMSG, { 0, size / V1_DATAGRAM_SIZE } };
	records_read_version_1(&records, &ended, visit, context);
	/* A file that ends before its tally has lost an unknown number, which counts as one. */
	return (struct snapshot_verdict){ whole ? 0 : -EBADMSG, { datagrams, !ended } };
}

struct snapshot_verdict snapshot_parse(const void *bytes, size_t size, snapshot_visitor *visit,
                                       void *context)
{
	struct reader reader = reader_over(bytes, size);
	const void *magic = read_bytes(&reader, MAGIC_SIZE);
	uint32_t version = read_u32(&reader);

	if (reader.failed)
		return (struct snapshot_verdict){ -EBADMSG };

	bool ours = memcmp(magic, SNAPSHOT_MAGIC, MAGIC_SIZE) == 0;

	if (ours && version > SNAPSHOT_VERSION)
		return (struct snapshot_verdict){ -EPROTONOSUPPORT };
	/* The 1 may itself be the damage, and then a record of version 2 follows. */
	if (version == 1 &&
	    !(reader.left >= RECORD_SIZE && bytes_are_sound(reader.next, RECORD_SIZE)))
		return parse_version_1(bytes, size, visit, context);

	struct snapshot_verdict verdict = parse_version_2(reader, visit, context);

	if (!ours || version != SNAPSHOT_VERSION)
		verdict.result = -EBADMSG;
	return verdict;
}
