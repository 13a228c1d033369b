/*
 * Packets in the gateway's memory, and the accounts that bound them.
 *
 * An agent has an account for each direction. The first ACCOUNT_OWN_KIB are reserved, so small
 * packets move whatever other agents do. The rest is borrowed from a shared pool, first come first
 * served. A buffer is charged in full before its first byte, so every packet that begins can be
 * finished. Each direction has its own pool, so that a full one cannot block the other.
 */
#pragma once

#include <dgram/agents.h>
#include <event2/event.h>

#include "util/list.h"

#define ACCOUNT_OWN_KIB 256
#define ACCOUNT_MAX_MIB 33         /* two of the largest packets */
#define PACKET_BUFFER_OVERHEAD 128 /* bytes charged beyond the data */

struct pool {
	size_t left;
	struct list waiters; /* accounts that wait for memory */
};

struct account {
	struct pool *pool;
	struct event *wake; /* raised when account_affords() may succeed */
	struct list node;
	size_t used;
	bool refused;
};

struct packet_buffer {
	struct list node;
	struct account *account; /* NULL if the packet is too small to count */
	size_t size;
	char *data; /* the owner sets this, to memory from malloc() */
};

void pool_init(struct pool *pool, size_t size);
void account_init(struct account *account, struct pool *pool, struct event *wake);

/* Whether the account can pay for a buffer now. If not, it waits until it can or stops waiting. */
bool account_affords(struct account *account, size_t size);
void account_stop_waiting(struct account *account);

/* `account` is NULL, or account_affords() has agreed. Returns NULL if memory is short. */
struct packet_buffer *packet_buffer_new(struct account *account, size_t size);

/* Frees and refunds `*holder`, which may be NULL, and sets it to NULL. */
void packet_buffer_clear(struct packet_buffer **holder);

static inline struct packet_buffer *packet_buffer_take(struct packet_buffer **holder)
{
	struct packet_buffer *buffer = *holder;

	*holder = NULL;
	return buffer;
}
