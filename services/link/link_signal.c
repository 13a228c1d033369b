#include "services/link/link_signal.h"

#include "util/bytes.h"

#define SIGNAL_MAGIC 0x31534744 /* "DGS1" */

void link_signal_encode(uint8_t bytes[SIGNAL_SIZE], const struct link_signal *signal)
{
	struct writer writer = writer_over(bytes, SIGNAL_SIZE);

	write_u32(&writer, SIGNAL_MAGIC);
	write_u32(&writer, signal->kind);
	write_u64(&writer, signal->instance);
	write_u64(&writer, signal->since);
	write_u64(&writer, signal->asker);
	write_u64(&writer, signal->sent);
}

bool link_signal_decode(const void *bytes, size_t size, struct link_signal *signal)
{
	struct reader reader = reader_over(bytes, size);
	uint32_t magic = read_u32(&reader);

	signal->kind = read_u32(&reader);
	signal->instance = read_u64(&reader);
	signal->since = read_u64(&reader);
	signal->asker = read_u64(&reader);
	signal->sent = read_u64(&reader);
	return !reader.failed && magic == SIGNAL_MAGIC && signal->kind >= SIGNAL_BEAT;
}
