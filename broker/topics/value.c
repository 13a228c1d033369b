#include "broker/topics/value.h"

struct value *value_find(struct bus *bus, uint64_t topic)
{
	return table_recall(&bus->values, struct value, table_key(topic));
}

int value_check_quota(struct account *payer, const struct value *old, const struct frame *frame)
{
	uint32_t freed = old && old->payer->user == payer->user ? value_charge(&old->frame) : 0;

	return quota_check(payer, QUOTA_RETAINED, left_of(value_charge(frame), freed));
}

static void value_empty(struct value *value)
{
	list_remove(&value->place.node);
	list_remove(&value->tied_node);
	publication_release(value->publication);
	quota_refund(value->payer, QUOTA_RETAINED, value_charge(&value->frame));
	account_release(value->payer);
}

struct value *value_set(struct account *payer, const struct frame *frame,
                        struct publication *publication)
{
	struct bus *bus = payer->bus;
	struct value *value = value_find(bus, publication->topic);

	if (value) {
		value_empty(value);
	} else {
		value = calloc(1, sizeof(*value));
		if (!value ||
		    table_add(&bus->values, &value->entry, table_key(publication->topic)) < 0) {
			free(value);
			return NULL;
		}
		list_init(&value->tied_node);
	}
	value->payer = account_reference(payer);
	value->publication = publication_reference(publication);
	value->frame = *frame;
	value->count++;
	value->place.sequence = ++bus->topic_sequence;
	list_append(&bus->values_in_order, &value->place.node);
	quota_charge(payer, QUOTA_RETAINED, value_charge(frame));
	JOURNAL(bus, value, value, false);
	return value;
}

void value_free(struct value *value)
{
	JOURNAL(value->payer->bus, value, value, true);
	table_remove(&value->payer->bus->values, &value->entry);
	value_empty(value);
	free(value);
}
