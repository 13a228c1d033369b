/* A line of the monitor, as text or as JSON. Both show other people's bytes escaped alike. */
#pragma once

#include <stdio.h>
#include <time.h>

#include "dgramctl/inspect/monitor/decode.h"

struct event {
	struct timespec time;
	const struct dgram_message *message; /* traffic, DGRAM_MISSED or DGRAM_RECONNECTED */
	uint64_t call;                       /* as calls_number() gives it */
	struct decoding decoding;
	bool hex;
};

static inline bool message_is_traffic(const struct dgram_message *message)
{
	return message->kind == DGRAM_SEEN || message->kind == DGRAM_SEEN_REPLY ||
	       message->kind == DGRAM_SEEN_TRANSFER || message->kind == DGRAM_SEEN_EVENT;
}

/* These return an exit code. */
int event_write_text(FILE *out, const struct event *event);
int event_write_json(FILE *out, const struct event *event);
