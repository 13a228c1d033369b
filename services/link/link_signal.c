#include "services/link/link_signal.h"

#include <inttypes.h>
#include <stdio.h>

#include "util/bytes.h"
#include "util/program/parse.h"

#define SIGNAL_MAGIC 0x31534744 /* "DGS1" */

struct subject subject_make(const char *prefix, const char *channel, uint32_t to, uint32_t from)
{
	struct subject subject;

	snprintf(subject.text, SUBJECT_SIZE, "%s.%s.%" PRIu32 ".%" PRIu32, prefix, channel, to,
	         from);
	return subject;
}

struct subject subject_pattern(const char *prefix, const char *channel, uint32_t to)
{
	struct subject subject;

	snprintf(subject.text, SUBJECT_SIZE, "%s.%s.%" PRIu32 ".*", prefix, channel, to);
	return subject;
}

uint32_t subject_source(const char *subject)
{
	const char *dot = strrchr(subject, '.');
	uint64_t site;

	/* A site has one spelling, or a permission that denies "2" would let "02" through. */
	if (!dot || dot[1] == '0' || parse_unsigned(dot + 1, 1, DGRAM_SITE_MAX, &site) < 0)
		return 0;
	return (uint32_t)site;
}

void signal_encode(uint8_t bytes[SIGNAL_SIZE], const struct signal *signal)
{
	struct writer writer = writer_over(bytes, SIGNAL_SIZE);

	write_u32(&writer, SIGNAL_MAGIC);
	write_u32(&writer, signal->kind);
	write_u64(&writer, signal->instance);
	write_u64(&writer, signal->since);
	write_u64(&writer, signal->asker);
	write_u64(&writer, signal->sent);
}

bool signal_decode(const void *bytes, size_t size, struct signal *signal)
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
