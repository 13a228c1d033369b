#include "services/agent-gateway/packet_buffer.h"

#include <stdlib.h>

#include "services/agent-gateway/events.h"
#include "util/invariant.h"

static size_t borrowed(size_t used)
{
	const size_t own = (size_t)ACCOUNT_OWN_KIB << 10;

	return used > own ? used - own : 0;
}

void pool_init(struct pool *pool, size_t size)
{
	pool->left = size;
	list_init(&pool->waiters);
}

static void pool_wake_next(struct pool *pool)
{
	struct account *next = list_first(&pool->waiters, struct account, node);

	if (next)
		event_raise(next->wake);
}

void account_init(struct account *account, struct pool *pool, struct event *wake)
{
	*account = (struct account){ .pool = pool, .wake = wake };
	list_init(&account->node);
}

void account_stop_waiting(struct account *account)
{
	account->refused = false;
	if (!list_linked(&account->node))
		return;
	list_remove(&account->node);
	pool_wake_next(account->pool);
}

bool account_affords(struct account *account, size_t size)
{
	struct pool *pool = account->pool;
	const struct account *first = list_first(&pool->waiters, struct account, node);
	size_t after = account->used + size + PACKET_BUFFER_OVERHEAD;
	size_t loan = borrowed(after) - borrowed(account->used);
	bool within = after <= (size_t)ACCOUNT_MAX_MIB << 20;
	bool lent = loan == 0 || (loan <= pool->left && (!first || first == account));

	/*
	 * An account at its own limit does not wait for the pool, where it would block the others.
	 */
	if (within && !lent)
		list_include(&pool->waiters, &account->node);
	else
		account_stop_waiting(account);
	account->refused = !within || !lent;
	return !account->refused;
}

static void account_set(struct account *account, size_t used)
{
	account->pool->left += borrowed(account->used);
	invariant(used <= (size_t)ACCOUNT_MAX_MIB << 20 && borrowed(used) <= account->pool->left);
	account->pool->left -= borrowed(used);
	account->used = used;
}

struct packet_buffer *packet_buffer_new(struct account *account, size_t size)
{
	struct packet_buffer *buffer = malloc(sizeof(*buffer));

	if (!buffer)
		return NULL;
	*buffer = (struct packet_buffer){ .account = account, .size = size };
	list_init(&buffer->node);
	if (account)
		account_set(account, account->used + size + PACKET_BUFFER_OVERHEAD);
	return buffer;
}

void packet_buffer_clear(struct packet_buffer **holder)
{
	struct packet_buffer *buffer = packet_buffer_take(holder);

	if (!buffer)
		return;

	struct account *account = buffer->account;

	if (account) {
		account_set(account, account->used - buffer->size - PACKET_BUFFER_OVERHEAD);
		pool_wake_next(account->pool);
		if (account->refused)
			event_raise(account->wake);
	}
	list_remove(&buffer->node);
	free(buffer->data);
	free(buffer);
}
