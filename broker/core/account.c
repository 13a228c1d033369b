#include "broker/core/account.h"

#include <errno.h>
#include <stdlib.h>

struct account *account_get(struct bus *bus, uid_t uid, uint32_t pid, uint64_t token)
{
	const struct table_key key = { { uid, pid, token } };
	struct account *account = table_find(&bus->accounts, struct account, key);

	if (account)
		return account_reference(account);

	struct user *user = user_get(bus, uid);

	account = user ? calloc(1, sizeof(*account)) : NULL;
	if (!account || table_add(&bus->accounts, &account->entry, key) < 0) {
		user_release(user);
		free(account);
		return NULL;
	}
	account->bus = bus;
	account->user = user;
	return account_reference(account);
}

struct account *account_reference(struct account *account)
{
	account->references++;
	return account;
}

void account_release(struct account *account)
{
	if (!account || --account->references > 0)
		return;
	for (size_t quota = 0; quota < QUOTA_COUNT; quota++)
		invariant(account->quotas[quota].used == 0);
	table_remove(&account->bus->accounts, &account->entry);
	user_release(account->user);
	free(account);
}

static struct allowance account_allowance(struct account *account, enum quota quota)
{
	return (struct allowance){
		.user = &account->user->quotas[quota],
		.process = &account->quotas[quota],
		.limit = user_limit(account->user, quota),
		.least = quota_defaults[quota].least,
	};
}

uint32_t quota_left(struct account *account, enum quota quota)
{
	uint32_t own = allowance_room(account_allowance(account, quota));

	return MIN(own, bus_quota_left(account->bus, quota));
}

uint32_t quota_left_to_wait(struct account *account, enum quota quota)
{
	struct allowance allowance = account_allowance(account, quota);
	uint32_t left = quota_left(account, quota);

	return allowance.user->borrowed <= allowance_pool(allowance) / 2
	               ? left
	               : MIN(left, left_of(allowance.limit, allowance.user->used));
}

int quota_refusal(struct account *account, enum quota quota, uint32_t amount)
{
	struct bus *bus = account->bus;

	if (bus_quota_left(bus, quota) < amount &&
	    allowance_room(account_allowance(account, quota)) >= amount)
		return -ENOBUFS;
	if (bus->hooks->quota_reached)
		bus->hooks->quota_reached(account, quota);
	return -EDQUOT;
}

int quota_check(struct account *account, enum quota quota, uint32_t amount)
{
	return quota_left(account, quota) >= amount ? 0 : quota_refusal(account, quota, amount);
}

void quota_charge(struct account *account, enum quota quota, uint32_t amount)
{
	allowance_charge(account_allowance(account, quota), amount);
	account->bus->used[quota] += amount;
}

void quota_refund(struct account *account, enum quota quota, uint32_t amount)
{
	allowance_refund(&account->user->quotas[quota], &account->quotas[quota], amount);
	account->bus->used[quota] -= amount;
}

void *quota_allocate(struct account *account, enum quota quota, size_t size, int *result)
{
	*result = quota_check(account, quota, 1);
	if (*result < 0)
		return NULL;

	void *object = calloc(1, size);

	if (object)
		quota_charge(account, quota, 1);
	else
		*result = -ENOMEM;
	return object;
}

void quota_free(struct account *account, enum quota quota, void *object)
{
	quota_refund(account, quota, 1);
	free(object);
}
