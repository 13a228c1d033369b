#include "services/agent-gateway/packet_buffer.h"

#include <stdlib.h>

#include "services/agent-gateway/events.h"

static size_t borrowed(size_t used)
{
	const size_t own = (size_t)ACCOUNT_OWN_KIB << 10;

	return used > own ? used - own : 0;
}

void pool_init(struct pool *pool, size_t size)
{
	pool->left = size;
	list_init(&pool->line);
}

static void pool_call_next(struct pool *pool)
{
	struct account *next = list_first(&pool->line, struct account, link);

	if (next)
		event_raise(next->wake);
}

void account_init(struct account *account, struct pool *pool, struct event *wake)
{
	*account = (struct account){ .pool = pool, .wake = wake };
	list_init(&account->link);
}

void account_withdraw(struct account *account)
{
	account->refused = false;
	if (!list_linked(&account->link))
		return;
	list_remove(&account->link);
	pool_call_next(account->pool);
}

bool account_affords(struct account *account, size_t size)
{
	struct pool *pool = account->pool;
	const struct account *first = list_first(&pool->line, struct account, link);
	size_t after = account->used + size + PARCEL_OVERHEAD;
	size_t loan = borrowed(after) - borrowed(account->used);
	bool within = after <= (size_t)ACCOUNT_MAX_MIB << 20;
	bool lent = loan == 0 || (loan <= pool->left && (!first || first == account));

	/* One that is at its own limit would only hold up the line. */
	if (within && !lent)
		list_include(&pool->line, &account->link);
	else
		account_withdraw(account);
	account->refused = !within || !lent;
	return !account->refused;
}

static void account_set(struct account *account, size_t used)
{
	account->pool->left += borrowed(account->used);
	account->pool->left -= borrowed(used);
	account->used = used;
}

struct parcel *parcel_new(struct account *account, size_t size)
{
	struct parcel *parcel = malloc(sizeof(*parcel));

	if (!parcel)
		return NULL;
	*parcel = (struct parcel){ .account = account, .size = size };
	list_init(&parcel->link);
	if (account)
		account_set(account, account->used + size + PARCEL_OVERHEAD);
	return parcel;
}

void parcel_clear(struct parcel **holder)
{
	struct parcel *parcel = parcel_take(holder);

	if (!parcel)
		return;

	struct account *account = parcel->account;

	if (account) {
		account_set(account, account->used - parcel->size - PARCEL_OVERHEAD);
		pool_call_next(account->pool);
		if (account->refused)
			event_raise(account->wake);
	}
	list_remove(&parcel->link);
	free(parcel->data);
	free(parcel);
}
