#include "services/names/owners.h"

struct user *user_get(struct owners *owners, uint32_t site, uint32_t uid)
{
	struct table_key key = table_key_pair(site, uid);
	struct user *user = table_find(&owners->users, struct user, key);

	if (user)
		return user_reference(user);
	user = calloc(1, sizeof(*user));
	if (!user || table_add(&owners->users, &user->entry, key) < 0) {
		free(user);
		return NULL;
	}
	user->owners = owners;
	user->site = site;
	user->uid = uid;
	list_init(&user->records);
	list_init(&user->receipts);
	return user_reference(user);
}

struct user *user_reference(struct user *user)
{
	user->references++;
	return user;
}

void user_release(struct user **user)
{
	if (*user && --(*user)->references == 0) {
		table_remove(&(*user)->owners->users, &(*user)->entry);
		free(*user);
	}
	*user = NULL;
}

struct tie *tie_find(const struct owners *owners, uint64_t connection)
{
	return table_find(&owners->ties, struct tie, table_key(connection));
}

struct tie *tie_get(struct owners *owners, uint64_t connection)
{
	struct tie *tie = tie_find(owners, connection);

	if (tie)
		return tie;
	tie = calloc(1, sizeof(*tie));
	if (!tie || table_add(&owners->ties, &tie->entry, table_key(connection)) < 0) {
		free(tie);
		return NULL;
	}
	tie->connection = connection;
	list_init(&tie->records);
	list_init(&tie->waiters);
	return tie;
}

void tie_free(struct owners *owners, struct tie *tie)
{
	table_remove(&owners->ties, &tie->entry);
	free(tie);
}
