#include "broker/engine/snapshot_format.h"

#include <errno.h>

#include "protocol/message.h"
#include "util/bytes.h"
#include "util/checksum.h"

#define SNAPSHOT_MAGIC "DGRMQUEU"
#define MAGIC_SIZE 8
#define CHECKSUM_SIZE 4
#define V1_DATAGRAM_SIZE 151
#define V1_HOLDER_SIZE 29
#define V1_TALLY_SIZE 9
#define DAMAGED_RECORDS_MAX 65536 /* in a row; what follows those is not read */

void snapshot_header_write(FILE *file)
{
	uint8_t bytes[SNAPSHOT_HEADER_SIZE];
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
	return kind == SNAPSHOT_DATAGRAM || kind == SNAPSHOT_PASSED ||
	       (kind >= SNAPSHOT_MARK && kind <= SNAPSHOT_REPLY_PATH);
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
	write_u32(writer, frame->flags & FRAME_LONG ? 0 : record->publication);
}

void snapshot_record_write(FILE *file, const struct snapshot_record *record)
{
	uint8_t bytes[SNAPSHOT_RECORD_SIZE];
	struct writer writer = writer_over(bytes, sizeof(bytes));
	const struct frame *frame = &record->frame;

	write_u8(&writer, (uint8_t)record->kind);
	if (record->kind == SNAPSHOT_TALLY) {
		write_u64(&writer, record->tally.lost);
		write_u64(&writer, record->tally.saved);
		write_u64(&writer, record->tally.topics_lost);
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
	write_u32(&writer, checksum_add(0, bytes, SNAPSHOT_RECORD_SIZE - CHECKSUM_SIZE));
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
		record->publication = read_u32(reader);
		if (record->kind == SNAPSHOT_MARK) {
			frame->mark.kind = read_u32(&run);
			frame->mark.error = read_u32(&run);
			frame->mark.count = read_u64(&run);
		} else if (frame->flags & FRAME_LONG) {
			frame->run.message = read_u32(&run);
			frame->run.size = read_u32(&run);
			record->publication =
				frame->run.message < SNAPSHOT_UNSHARED ? frame->run.message : 0;
		}
	} else if (record->kind == SNAPSHOT_TALLY) {
		record->tally.saved = read_u64(reader);
		record->tally.topics_lost = read_u64(reader);
	} else if (record->kind == SNAPSHOT_SITE) {
		site_read(reader, &record->site);
	} else if (kind_is_text(record->kind)) {
		frame->type = record->kind == SNAPSHOT_PART ? FRAME_PART : FRAME_NAME;
		frame->message = read_u32(reader);
		frame->offset = read_u32(reader);
		frame->size = read_u32(reader);
		memcpy(frame->data, read_bytes(reader, DGRAM_LEN), DGRAM_LEN);
	}
	return record->kind >= SNAPSHOT_DATAGRAM && record->kind < SNAPSHOT_KINDS;
}

static bool checksum_is_at(const uint8_t *bytes, uint32_t checksum)
{
	struct reader trailer = reader_over(bytes, CHECKSUM_SIZE);

	return read_u32(&trailer) == checksum;
}

static bool record_is_sound(const uint8_t bytes[SNAPSHOT_RECORD_SIZE])
{
	size_t size = SNAPSHOT_RECORD_SIZE - CHECKSUM_SIZE;

	return checksum_is_at(bytes + size, checksum_add(0, bytes, size));
}

static struct snapshot_verdict parse_version_2(FILE *file, snapshot_visitor *visit, void *context)
{
	uint64_t records = 0, sound = 0, damaged = 0, promised = UINT64_MAX;
	uint8_t bytes[SNAPSHOT_RECORD_SIZE];
	size_t size;

	for (uint32_t in_a_row = 0; in_a_row < DAMAGED_RECORDS_MAX &&
	                            (size = fread(bytes, 1, SNAPSHOT_RECORD_SIZE, file)) > 0;) {
		struct reader fields = reader_over(bytes, SNAPSHOT_RECORD_SIZE);
		struct snapshot_record record;

		records++;
		if (size < SNAPSHOT_RECORD_SIZE || !record_is_sound(bytes) ||
		    !record_read_version_2(&fields, &record) ||
		    (snapshot_kind_is_counted(record.kind) && sound == promised)) {
			damaged++;
			in_a_row++;
			continue;
		}
		in_a_row = 0;
		if (record.kind == SNAPSHOT_TALLY)
			promised = record.tally.saved;
		sound += snapshot_kind_is_counted(record.kind);
		/* The reader has an array of publications, and no id may make that huge. */
		if (record.publication > records)
			record.publication = 0;
		visit(context, &record);
	}

	/* Without the tally, all that is known is how many other records were damaged. */
	uint64_t lost =
		promised == UINT64_MAX ? MAX(damaged, 1) - 1 : promised - MIN(sound, promised);
	bool whole = damaged == 0 && sound == promised && !ferror(file);

	return (struct snapshot_verdict){ whole ? 0 : -EBADMSG, { sound, lost } };
}

/* What a pass over the records of version 1 has found. */
struct pass {
	uint32_t checksum;
	uint64_t datagrams;
	bool ended; /* with the tally */
};

/* Reads up to the tally, or the first fault. */
static void pass_run(struct pass *pass, FILE *file, snapshot_visitor *visit, void *context)
{
	static const uint8_t sizes[] = { [SNAPSHOT_DATAGRAM] = V1_DATAGRAM_SIZE,
		                         [SNAPSHOT_HOLDER] = V1_HOLDER_SIZE,
		                         [SNAPSHOT_TALLY] = V1_TALLY_SIZE };
	uint8_t bytes[V1_DATAGRAM_SIZE];

	fseeko(file, SNAPSHOT_HEADER_SIZE, SEEK_SET);
	while (!pass->ended && fread(bytes, 1, 1, file) == 1) {
		size_t size = bytes[0] < ARRAY_SIZE(sizes) ? sizes[bytes[0]] : 0;
		struct reader fields = reader_over(bytes, size);
		struct snapshot_record record;

		if (size == 0 || fread(bytes + 1, size - 1, 1, file) != 1 ||
		    !record_read(&fields, &record))
			return;
		pass->checksum = checksum_add(pass->checksum, bytes, size);
		pass->datagrams += record.kind == SNAPSHOT_DATAGRAM;
		pass->ended = record.kind == SNAPSHOT_TALLY;
		if (visit)
			visit(context, &record);
	}
}

/* Version 1 has one checksum for all. So only a file that was merely cut short can be salvaged. */
static struct snapshot_verdict parse_version_1(FILE *file, uint32_t header_checksum,
                                               snapshot_visitor *visit, void *context)
{
	struct pass trial = { header_checksum }, pass = { 0 };
	uint8_t rest[CHECKSUM_SIZE + 1];

	pass_run(&trial, file, NULL, NULL);

	size_t left = trial.ended ? fread(rest, 1, sizeof(rest), file) : 0;
	bool whole = left == CHECKSUM_SIZE && checksum_is_at(rest, trial.checksum);
	bool cut = left < CHECKSUM_SIZE && feof(file);

	if (!whole && !cut) {
		off_t size = fseeko(file, 0, SEEK_END) == 0 ? ftello(file) : 0;

		return (struct snapshot_verdict){ -EBADMSG,
			                          { 0, (uint64_t)size / V1_DATAGRAM_SIZE } };
	}
	pass_run(&pass, file, visit, context);
	/* A file that ends before its tally has lost an unknown number, which counts as one. */
	return (struct snapshot_verdict){ whole && pass.ended ? 0 : -EBADMSG,
		                          { pass.datagrams, !pass.ended } };
}

struct header {
	bool ours;
	uint32_t version, checksum;
};

/* Zeros if the file is too short. */
static struct header header_read(FILE *file)
{
	uint8_t bytes[SNAPSHOT_HEADER_SIZE];
	struct reader version = reader_over(bytes + MAGIC_SIZE, sizeof(bytes) - MAGIC_SIZE);

	if (fseeko(file, 0, SEEK_SET) < 0 || fread(bytes, sizeof(bytes), 1, file) != 1)
		return (struct header){ 0 };
	return (struct header){ memcmp(bytes, SNAPSHOT_MAGIC, MAGIC_SIZE) == 0, read_u32(&version),
		                checksum_add(0, bytes, sizeof(bytes)) };
}

bool snapshot_is_newer(FILE *file)
{
	struct header header = header_read(file);

	return header.ours && header.version > SNAPSHOT_VERSION;
}

struct snapshot_verdict snapshot_parse(FILE *file, snapshot_visitor *visit, void *context)
{
	if (snapshot_is_newer(file))
		return (struct snapshot_verdict){ -EPROTONOSUPPORT };

	struct header header = header_read(file);
	uint8_t first[SNAPSHOT_RECORD_SIZE];

	/* The 1 may itself be the damage, and then a record of version 2 follows. */
	if (header.version == 1 &&
	    !(fread(first, sizeof(first), 1, file) == 1 && record_is_sound(first)))
		return parse_version_1(file, header.checksum, visit, context);
	fseeko(file, SNAPSHOT_HEADER_SIZE, SEEK_SET);

	struct snapshot_verdict verdict = parse_version_2(file, visit, context);

	if (!header.ours || header.version != SNAPSHOT_VERSION)
		verdict.result = -EBADMSG;
	return verdict;
}
