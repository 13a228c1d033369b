/*
 * What was published, kept once for all who have it: the queues of subscribers, and the table of
 * retained values. It is a long message, or a batch of short ones that differ only in payload.
 */
#pragma once

#include <stdlib.h>

#include "broker/core/body.h"
#include "protocol/event.h"

struct publication {
	uint32_t references;
	uint32_t queued; /* how many of those are entries of queues */
	uint64_t topic;
	uint64_t journal_id;
	struct body *body;
	uint32_t saved_as; /* see snapshot_write.c */
	uint8_t count;     /* of its payloads */
	bool lasting;      /* it is never dropped for a slow subscriber */
	char name[PORT_NAME_SIZE];
	char payloads[][DGRAM_LEN]; /* newest first */
};

/* Copies the payloads of `frames`, and takes a reference to `body` unless it is NULL. */
static inline struct publication *publication_new(uint64_t topic, const char *name,
                                                  const struct frame *frames, uint32_t count,
                                                  struct body *body)
{
	struct publication *publication = malloc(sizeof(*publication) + (size_t)count * DGRAM_LEN);

	if (!publication)
		return NULL;
	*publication = (struct publication){ .references = 1,
		                             .topic = topic,
		                             .count = (uint8_t)count,
		                             .body = body ? body_reference(body) : NULL };
	memcpy(publication->name, name, strlen(name) + 1);
	for (uint32_t newer = 0; newer < count; newer++)
		memcpy(publication->payloads[newer], frames[count - 1 - newer].data, DGRAM_LEN);
	return publication;
}

static inline struct publication *publication_reference(struct publication *publication)
{
	publication->references++;
	return publication;
}

static inline void publication_release(struct publication *publication)
{
	if (!publication || --publication->references > 0)
		return;
	body_release(publication->body);
	free(publication);
}
