/* dgram-names: connects the engine to the bus and to the state directory. */
#include <dgram/inspect.h>
#include <signal.h>

#include "services/names/page.h"
#include "services/names/settings.h"
#include "services/names/store.h"
#include "services/runtime/service.h"
#include "util/clock.h"
#include "util/program/log.h"

struct names {
	struct service service;
	const char *config;
	const char *directory;
	struct store *store; /* NULL without a directory */
	struct engine engine;
	uint64_t remote_deadline; /* when remote waiters must ask again; NEVER if there are none */
};

static struct names *names_of(struct service *service)
{
	return container_of(service, struct names, service);
}

static dgram_conn *conn_of(struct engine *engine)
{
	return container_of(engine, struct names, engine)->service.conn;
}

static void hook_reply(struct engine *engine, const struct dgram_message *request, const char *data)
{
	if (!page_reply(conn_of(engine), &engine->registry, request, data))
		dgram_conn_reply(conn_of(engine), request, data, DGRAM_LEN, DGRAM_MORE);
}

static int hook_save(struct engine *engine)
{
	struct store *store = container_of(engine, struct names, engine)->store;

	if (!store)
		return 0;
	/* The replies from before this group need not wait for the disk. */
	dgram_conn_flush(conn_of(engine), 0, 0);
	return store_save(store, engine);
}

static int hook_watch(struct engine *engine, uint64_t connection)
{
	return dgram_conn_watch_connection(conn_of(engine), connection, 0) < 0 ? -errno : 0;
}

static int hook_find_task(struct engine *engine, uint64_t *connection)
{
	struct dgram_port_info port;

	if (dgram_conn_port_info(conn_of(engine), DGRAM_NAME_TASK_PORT, &port) < 0)
		return -errno;

	bool held = port.state == DGRAM_STATE_HELD || port.state == DGRAM_STATE_AWAY;

	*connection = held ? port.holder.connection : 0;
	return 0;
}

static const struct engine_hooks hooks = { hook_reply, hook_save, hook_watch, hook_find_task };

static int names_start(struct service *service)
{
	struct names *names = names_of(service);

	/* Treat a limit on file size as a full disk. */
	signal(SIGXFSZ, SIG_IGN);
	engine_init(&names->engine, &hooks);
	names->engine.owners.accounts.refused = account_log_refusal;
	names->remote_deadline = NEVER;

	int result = names->config ? settings_read(names->config, &names->engine.limits) : 0;

	if (result == 0 && names->directory)
		result = store_open(&names->store, names->directory, &names->engine);
	if (result < 0)
		engine_close(&names->engine);
	return result;
}

static int client_compare(const void *connection, const void *client)
{
	uint64_t wanted = *(const uint64_t *)connection;
	uint64_t found = ((const struct dgram_client_info *)client)->stamp.connection;

	return (wanted > found) - (wanted < found);
}

/* Drops the tied names whose connection ended while the service was away, before any request. */
static int names_attach(struct service *service)
{
	struct engine *engine = &names_of(service)->engine;
	AUTO_FREE struct dgram_client_info *clients = NULL;

	if (table_count(&engine->owners.clients) == 0)
		return 0;

	ssize_t count = dgram_conn_list_clients(service->conn, &clients, 0);
	int result = count < 0 ? -errno : 0;

	table_for_each(client, &engine->owners.clients, struct client) {
		if (result < 0)
			break;
		if (bsearch(&client->connection, clients, (size_t)count, sizeof(*clients),
		            client_compare))
			result = hook_watch(engine, client->connection);
		else
			engine_end_connection(engine, client->connection);
	}
	if (result < 0)
		log_line("cannot watch the connections that have names: %s",
		         dgram_strerror(-result));
	return result;
}

static void names_datagram(struct service *service, const struct dgram_message *message)
{
	engine_handle(&names_of(service)->engine, message);
}

/* A connection that can no longer be watched counts as ended, or its names might never go. */
static void names_notice(struct service *service, const struct dgram_message *message)
{
	if (message->kind == DGRAM_NOT_RESTORED)
		log_line("cannot watch a connection any more, so its names are dropped: %s",
		         dgram_strerror(message->error));
	if (message->kind == DGRAM_ENDED || message->kind == DGRAM_NOT_RESTORED)
		engine_end_connection(&names_of(service)->engine, message->sender.connection);
}

static void names_tick(struct service *service)
{
	struct names *names = names_of(service);
	struct list *remote = &names->engine.waiters.remote;

	engine_flush(&names->engine);
	if (!list_empty(remote) && clock_now() >= names->remote_deadline)
		engine_end_waits(&names->engine, remote);
	names->remote_deadline =
		list_empty(remote) ? NEVER
				   : MIN(names->remote_deadline, deadline_after(WAITERS_REMOTE_MS));
	service_tick_by(service, names->remote_deadline);
}

static void names_reload(struct service *service)
{
	struct names *names = names_of(service);

	if (names->config && settings_read(names->config, &names->engine.limits) < 0)
		log_line("the limits stay as they were");
}

static void names_stop(struct service *service)
{
	engine_close(&names_of(service)->engine);
	store_close(names_of(service)->store);
}

int main(int argc, char **argv)
{
	static struct names names;
	const struct option_spec options[] = {
		{ "state-dir", "DIR", "keep the names in DIR (default: in memory)",
		  .text = &names.directory },
		{ "config", "FILE", "read the limits from FILE", .text = &names.config },
		{ "port", "PORT", "the port to hold (default: " STRINGIFY(DGRAM_NAMES_PORT) ")",
		  .number = &names.service.port, .least = 1, .most = DGRAM_PORT_MAX },
		{ 0 },
	};

	names.service = (struct service){
		.summary = "Keep a table of names and values for the programs on the bus.",
		.options = options,
		.port = DGRAM_NAMES_PORT,
		.start = names_start,
		.attach = names_attach,
		.linger = true,
		.datagram = names_datagram,
		.notice = names_notice,
		.tick = names_tick,
		.reload = names_reload,
		.stop = names_stop,
	};
	return service_main(&names.service, argc, argv);
}
