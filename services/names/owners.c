#include "services/names/owners.h"

#include "util/invariant.h"

struct user *owners_get_user(struct owners *owners, uint32_t site, uint32_t uid)
{
	struct table_key key = table_key_pair(site, uid);
	struct user *user = table_find(&owners->users, struct user, key);

	if (user)
		return owners_ref_user(user);
	user = calloc(1, sizeof(*user));
	if (!user || table_add(&owners->users, &user->entry, key) < 0) {
		free(user);
		return NULL;
	}
	user->owners = owners;
	user->site = site;
	user->uid = uid;
	list_init(&user->records);
	list_init(&user->cached_replies);
	return owners_ref_user(user);
}

struct user *owners_ref_user(struct user *user)
{
	user->references++;
	return user;
}

void owners_unref_user(struct user **user)
{
	if (*user && --(*user)->references == 0) {
		invariant((*user)->record_count + (*user)->cached_count + (*user)->waiter_count ==
		          0);
		table_remove(&(*user)->owners->users, &(*user)->entry);
		free(*user);
	}
	*user = NULL;
}

struct client *owners_find_client(const struct owners *owners, uint64_t connection)
{
	return table_find(&owners->clients, struct client, table_key(connection));
}

struct client *owners_get_client(struct owners *owners, uint64_t connection)
{
	struct client *client = owners_find_client(owners, connection);

	if (client)
		return client;
	client = calloc(1, sizeof(*client));
	if (!client || table_add(&owners->clients, &client->entry, table_key(connection)) < 0) {
		free(client);
		return NULL;
	}
	client->connection = connection;
	list_init(&client->records);
	list_init(&client->waiters);
	return client;
}

void owners_free_client(struct owners *owners, struct client *client)
{
	invariant(list_empty(&client->records) && list_empty(&client->waiters));
	table_remove(&owners->clients, &client->entry);
	free(client);
}
