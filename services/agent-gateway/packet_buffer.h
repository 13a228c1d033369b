/*
 * Packets in the gateway's memory, and the budgets that bound them.
 *
 * An agent has a budget for each direction. The first BUDGET_OWN_KIB are reserved, so small
 * packets move whatever other agents do. The rest is borrowed from a shared pool, first come first
 * served. A buffer is charged in full before its first byte, so every packet that begins can be
 * finished. Each direction has its own pool, so that a full one cannot block the other.
 */
#pragma once

#include <dgram/agents.h>
#include <event2/event.h>

#include "util/list.h"

#define BUDGET_OWN_KIB 256
#define BUDGET_MAX_MIB 33          /* two of the largest packets */
#define PACKET_BUFFER_OVERHEAD 128 /* bytes charged beyond the data */

struct pool {
	size_t left;
	struct list waiters; /* budgets that wait for memory */
};

struct budget {
	struct pool *pool;
	struct event *wake; /* raised when budget_affords() may succeed */
	struct list node;
	size_t used;
	bool refused;
};

struct packet_buffer {
	struct list node;
	struct budget *budget; /* NULL if the packet is too small to count */
	size_t size;
	char *data; /* the owner sets this, to memory from malloc() */
};

void pool_init(struct pool *pool, size_t size);
void budget_init(struct budget *budget, struct pool *pool, struct event *wake);

/* Whether the budget can pay for a buffer now. If not, it waits until it can or stops waiting. */
bool budget_affords(struct budget *budget, size_t size);
void budget_stop_waiting(struct budget *budget);

/* `budget` is NULL, or budget_affords() has agreed. Returns NULL if memory is short. */
struct packet_buffer *packet_buffer_new(struct budget *budget, size_t size);

/* Frees and refunds `*holder`, which may be NULL, and sets it to NULL. */
void packet_buffer_clear(struct packet_buffer **holder);

static inline struct packet_buffer *packet_buffer_take(struct packet_buffer **holder)
{
	struct packet_buffer *buffer = *holder;

	*holder = NULL;
	return buffer;
}
