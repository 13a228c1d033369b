#include "services/link/servers.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static bool server_open(struct server *server, const struct servers *servers,
                        const struct server_address *address)
{
	server->address = *address;
	server->options = nats_options_new(servers->settings, &servers->login, address);
	return server->options;
}

/* Returns false, and leaves the slot taken, while an attempt uses the options. */
static bool server_close(struct server *server)
{
	if (!attempt_is_over(&server->attempt))
		return false;
	natsOptions_Destroy(server->options);
	server->options = NULL;
	return true;
}

int servers_open(struct servers *servers, const struct settings *settings)
{
	int result = nats_options_prepare(settings, &servers->login);

	servers->settings = settings;
	for (size_t i = 0; result == 0 && i < settings->server_count; i++) {
		struct server_address address;

		if (!server_address_parse(&address, settings->servers[i], NULL)) {
			log_line("a server's host name may have at most %d bytes", HOST_MAX);
			return -EINVAL;
		}
		if (!server_open(&servers->slots[i], servers, &address))
			return -EINVAL;
	}
	return result;
}

bool servers_close(struct servers *servers)
{
	bool closed = true;

	for (size_t i = 0; i < SERVER_SLOTS; i++)
		closed &= server_close(&servers->slots[i]);
	login_wipe(&servers->login);
	return closed;
}

/* The slot that has the server at `address`, or else a free one, or else NULL. */
static struct server *servers_find(struct servers *servers, const struct server_address *address)
{
	struct server *free_slot = NULL;

	for (struct server *slot = servers->slots; slot < servers->slots + SERVER_SLOTS; slot++) {
		if (slot->options && strcmp(slot->address.url, address->url) == 0)
			return slot;
		if (!slot->options && !free_slot && slot >= servers->slots + SERVERS_MAX)
			free_slot = slot;
	}
	return free_slot;
}

void servers_learn(struct servers *servers, const struct server *origin, natsConnection *connection)
{
	bool current[SERVER_SLOTS] = { false };
	char **urls = NULL;
	int count = 0;

	if (natsConnection_GetServers(connection, &urls, &count) != NATS_OK)
		return;
	for (int i = 0; i < count; i++) {
		struct server_address address;
		struct server *slot = server_address_parse(&address, urls[i], &origin->address)
		                              ? servers_find(servers, &address)
		                              : NULL;

		if (slot && (slot->options || server_open(slot, servers, &address)))
			current[slot - servers->slots] = true;
		free(urls[i]);
	}
	free((void *)urls);
	for (size_t i = SERVERS_MAX; i < SERVER_SLOTS; i++)
		if (!current[i])
			server_close(&servers->slots[i]);
}
