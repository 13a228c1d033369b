#include "broker/core/user.h"

#include <errno.h>
#include <stdlib.h>

struct user *user_get(struct bus *bus, uid_t uid)
{
	struct user *user = table_find(&bus->users, struct user, table_key(uid));

	if (user)
		return user_reference(user);
	user = calloc(1, sizeof(*user));
	if (!user || table_add(&bus->users, &user->entry, table_key(uid)) < 0) {
		free(user);
		return NULL;
	}
	user->bus = bus;
	list_init(&user->quarantined);
	return user_reference(user);
}

struct user *user_reference(struct user *user)
{
	user->references++;
	return user;
}

void user_release(struct user *user)
{
	if (!user || --user->references > 0)
		return;
	for (size_t quota = 0; quota < QUOTA_COUNT; quota++)
		invariant(user->used[quota] == 0);
	table_remove(&user->bus->users, &user->entry);
	free(user);
}

/* A reload can lower a limit below what is in use. */
static uint32_t left_of(uint32_t limit, uint32_t used)
{
	return limit > used ? limit - used : 0;
}

uint32_t quota_left(const struct user *user, enum quota quota)
{
	const struct bus *bus = user->bus;
	uint32_t own = left_of(bus->policy->user_limits[quota], user->used[quota]);
	uint32_t total = left_of(bus->policy->total_limits[quota], bus->used[quota]);

	return MIN(own, total);
}

int quota_check(const struct user *user, enum quota quota)
{
	if (user->used[quota] >= user->bus->policy->user_limits[quota])
		return -EDQUOT;
	return quota_left(user, quota) > 0 ? 0 : -ENOBUFS;
}

void *quota_allocate(struct user *user, enum quota quota, size_t size, int *result)
{
	*result = quota_check(user, quota);
	if (*result < 0)
		return NULL;

	void *object = calloc(1, size);

	if (object)
		quota_charge(user, quota, 1);
	else
		*result = -ENOMEM;
	return object;
}

void quota_free(struct user *user, enum quota quota, void *object)
{
	quota_refund(user, quota, 1);
	free(object);
}
