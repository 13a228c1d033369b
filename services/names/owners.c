#include "services/names/owners.h"

#include "util/invariant.h"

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
