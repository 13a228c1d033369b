/*
 * Packets in the gateway's memory, and the accounts that bound them.
 *
 * An agent has an account for each direction. The first part of it is the agent's own, so small
 * packets move whatever the others do. The rest is borrowed, in turn, from the pool for that
 * direction. A parcel is charged in full before its first byte, so each that begins can be
 * finished, and with two pools a jam one way cannot stop the packets that would clear it.
 */
#pragma once

#include <dgram/agents.h>
#include <event2/event.h>

#include "util/list.h"

#define ACCOUNT_OWN_KIB 256
#define ACCOUNT_MAX_MIB 33         /* two of the largest packets */
#define PACKET_BUFFER_OVERHEAD 128 /* bytes charged beside its data, for what keeps track of it */

struct pool {
	size_t left;
	struct list waiters; /* of accounts that wait */
};

struct account {
	struct pool *pool;
	struct event *wake; /* raised when it is worth asking again */
	struct list node;
	size_t used;
	bool refused;
};

struct packet_buffer {
	struct list node;
	struct account *account; /* NULL if it is too small to count */
	size_t size;
	char *data; /* from malloc(), and its holder's to set */
};

void pool_init(struct pool *pool, size_t size);
void account_init(struct account *account, struct pool *pool, struct event *wake);

/* Whether it can pay for a parcel now. If not, it is in line until it can, or withdraws. */
bool account_affords(struct account *account, size_t size);
void account_stop_waiting(struct account *account);

/* The account, if there is one, must afford it. Returns NULL if memory is short. */
struct packet_buffer *packet_buffer_new(struct account *account, size_t size);

/* Frees and refunds it, and leaves NULL. Accepts NULL. */
void packet_buffer_clear(struct packet_buffer **holder);

static inline struct packet_buffer *packet_buffer_take(struct packet_buffer **holder)
{
	struct packet_buffer *buffer = *holder;

	*holder = NULL;
	return buffer;
}
