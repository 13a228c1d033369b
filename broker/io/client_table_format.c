#include "broker/io/client_table_format.h"

#include <errno.h>

#include "util/program/file.h"

#define BOOT_ID_OFFSET 12

void client_header_encode(uint8_t header[CLIENT_TABLE_HEADER_SIZE])
{
	struct writer writer = writer_over(header, CLIENT_TABLE_HEADER_SIZE);
	char boot[BOOT_ID_SIZE];

	boot_identify(boot);
	write_bytes(&writer, CLIENT_TABLE_MAGIC, strlen(CLIENT_TABLE_MAGIC));
	write_u32(&writer, CLIENT_TABLE_VERSION);
	write_bytes(&writer, boot, sizeof(boot));
}

int client_header_decode(struct reader *reader)
{
	const uint8_t *header = read_bytes(reader, CLIENT_TABLE_HEADER_SIZE);
	uint8_t ours[CLIENT_TABLE_HEADER_SIZE];

	client_header_encode(ours);
	if (!header || memcmp(header, ours, BOOT_ID_OFFSET) != 0)
		return -EINVAL;
	/* Without both boot ids, assume the worst: that the clients may be alive. */
	if (!header[BOOT_ID_OFFSET] || !ours[BOOT_ID_OFFSET])
		return 0;
	return memcmp(header, ours, sizeof(ours)) == 0 ? 0 : -ESTALE;
}

void client_record_encode(uint8_t bytes[CLIENT_RECORD_SIZE], const struct client_record *record)
{
	struct writer writer = writer_over(bytes, CLIENT_RECORD_SIZE);

	write_u32(&writer, record->kind);
	write_u32(&writer, record->stamp.uid);
	write_u32(&writer, record->stamp.gid);
	write_u32(&writer, record->stamp.pid);
	write_u64(&writer, record->stamp.connection);
	write_u64(&writer, record->value);
}

bool client_record_decode(struct reader *reader, struct client_record *record)
{
	record->kind = read_u32(reader);
	record->stamp = (struct dgram_stamp){ .uid = read_u32(reader) };
	record->stamp.gid = read_u32(reader);
	record->stamp.pid = read_u32(reader);
	record->stamp.connection = read_u64(reader);
	record->value = read_u64(reader);
	return !reader->failed;
}
