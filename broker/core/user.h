/*
 * A user's account and its quotas. Each object that a client causes is charged to an account when
 * it is made, and refunded when it is freed. The object keeps the account alive, directly or not.
 */
#pragma once

#include "broker/core/bus.h"

struct user {
	struct table_entry entry; /* by uid */
	struct bus *bus;
	uint64_t references;
	uint32_t used[QUOTA_COUNT];
	struct table usages;
	struct list quarantined; /* reply ports, oldest first */
	uint32_t quarantined_count;
};

static inline uint32_t user_uid(const struct user *user)
{
	return (uint32_t)user->entry.key.words[0];
}

/* Returns a new reference, or NULL. */
struct user *user_get(struct bus *bus, uid_t uid);
struct user *user_reference(struct user *user);
void user_release(struct user *user);

/* How much more the user may take. */
uint32_t quota_left(const struct user *user, enum quota quota);

/* Returns 0 if there is room for one more, -EDQUOT at the user's limit or -ENOBUFS at the total. */
int quota_check(const struct user *user, enum quota quota);

/* These two expect the caller to hold a reference. */
static inline void quota_charge(struct user *user, enum quota quota, uint32_t amount)
{
	user->used[quota] += amount;
	user->bus->used[quota] += amount;
}

static inline void quota_refund(struct user *user, enum quota quota, uint32_t amount)
{
	invariant(user->used[quota] >= amount);
	user->used[quota] -= amount;
	user->bus->used[quota] -= amount;
}

/* Zeroed memory for an object that counts as 1 against a quota. If NULL, `result` is -errno. */
void *quota_allocate(struct user *user, enum quota quota, size_t size, int *result);
void quota_free(struct user *user, enum quota quota, void *object);
