/*
 * Retained values, one for each topic that has one. They are also in a list, in the order in which
 * they were set, so that a replay can keep its place while values come and go.
 */
#pragma once

#include "broker/core/publication.h"

#define VALUE_OVERHEAD 512 /* bytes that each value is charged, besides its own */

/* In the bus's list of values. */
struct value_place {
	struct list node;
	uint64_t sequence; /* 0 if this is no value, but the place of a replay */
};

struct value {
	struct table_entry entry; /* by the number of its topic */
	struct value_place place;
	struct list tied_node; /* in its peer, if it goes when that does */
	struct account *payer;
	struct publication *publication;
	uint64_t count;     /* how often the topic has been set since it had no value */
	struct frame frame; /* the event that set it */
};

static inline uint32_t value_charge(const struct frame *frame)
{
	return frame_message_size(frame) + VALUE_OVERHEAD;
}

struct value *value_find(struct bus *bus, uint64_t topic);

/* Returns 0 if `payer` can afford to set the topic, whose value is `old` or NULL; else -errno. */
int value_check_quota(struct account *payer, const struct value *old, const struct frame *frame);

/* Makes an event its topic's value. Returns NULL if there is no memory, and the old value stays. */
struct value *value_set(struct account *payer, const struct frame *frame,
                        struct publication *publication);
void value_free(struct value *value);
