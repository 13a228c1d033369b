#include "services/link/subject.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "util/program/parse.h"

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

	/* Refuse leading zeros, or a permission that denies "2" would let "02" through. */
	if (!dot || dot[1] == '0' || parse_unsigned(dot + 1, 1, DGRAM_SITE_MAX, &site) < 0)
		return 0;
	return (uint32_t)site;
}
