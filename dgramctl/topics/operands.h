/* Topics and patterns on a command line. A bad one is a usage error that names the rule. */
#pragma once

#include "protocol/event.h"
#include "util/program/options.h"

#define PATTERN_HELP "\nIn a PATTERN, + stands for one part of a topic, and a last # for the rest."

static inline void operand_check(const struct usage *usage, const char *text, const char *what,
                                 const char *fault)
{
	if (fault)
		usage_error(usage, "'%.*s' cannot be a %s: %s", 2 * DGRAM_PORT_NAME_MAX, text, what,
		            fault);
}

static inline void operand_check_topic(const struct usage *usage, const char *topic)
{
	operand_check(usage, topic, "topic", topic_fault(topic));
}

/* `patterns` ends with NULL. */
static inline void operands_check_patterns(const struct usage *usage, char *const *patterns)
{
	for (; *patterns; patterns++)
		operand_check(usage, *patterns, "pattern", topic_pattern_fault(*patterns));
}
