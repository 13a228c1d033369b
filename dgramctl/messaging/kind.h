/*
 * The kinds of things that a verb receives. Besides messages, a subscription brings events, and
 * _marks_, which have no content and say what happened at their place in the stream.
 */
#pragma once

#include <dgram/conn.h>
#include <stdbool.h>

/* The word for it in JSON and in a command's environment. */
const char *kind_name(const struct dgram_message *message);

static inline bool kind_is_mark(const struct dgram_message *message)
{
	return message->kind != DGRAM_DATAGRAM && message->kind != DGRAM_ANSWER && !message->topic;
}

/* Logs what a mark or a clearing means, if that matters to a user. */
void kind_report(const struct dgram_message *message);
