/* dgram-name-task: connects the task to the bus and to the clock. */
#include "services/name-task/task.h"
#include "services/runtime/service.h"
#include "util/program/config.h"
#include "util/program/log.h"
#include "util/program/parse.h"

struct server {
	struct service service;
	const char *config;
	struct dgram_address names; /* from the command line; port 0 if not given */
	struct log_limit failures;
	struct task task;
};

static struct server *server_of(struct service *service)
{
	return container_of(service, struct server, service);
}

static dgram_conn *conn_of(struct task *task)
{
	return container_of(task, struct server, task)->service.conn;
}

static void hook_reply(struct task *task, const struct dgram_message *request, const char *data)
{
	dgram_conn_reply(conn_of(task), request, data, DGRAM_LEN, DGRAM_MORE);
}

static uint32_t hook_call(struct task *task, const char *data)
{
	uint32_t call;
	int result = dgram_conn_call_start(conn_of(task), task->names, data, DGRAM_LEN, &call,
	                                   RETRY_CALL_FLAGS | DGRAM_MORE);

	return result == 0 ? call : 0;
}

static void hook_cancel(struct task *task, uint32_t call)
{
	dgram_conn_call_cancel(conn_of(task), call);
}

static const struct task_hooks hooks = { hook_reply, hook_call, hook_cancel };

static void server_request(struct service *service, const struct dgram_message *message)
{
	task_request(&server_of(service)->task, message, clock_now());
}

static void server_notice(struct service *service, const struct dgram_message *message)
{
	struct server *server = server_of(service);

	if (message->kind != DGRAM_ANSWER)
		return;
	if (message->error && !retry_at_once(message->error))
		log_limited(&server->failures, "cannot ask the name service: %s",
		            dgram_strerror(message->error));
	task_answer(&server->task, message);
}

static void server_tick(struct service *service)
{
	service_tick_by(service, task_advance(&server_of(service)->task, clock_now()));
}

static int set_names(struct config *config, void *address, const char *value)
{
	if (parse_address(value, address) == 0)
		return 0;
	return config_error(config,
	                    "names must be a port from 1 to %d, or SITE:PORT with a site from 1 to "
	                    "%d, not '%s'",
	                    DGRAM_PORT_MAX, DGRAM_SITE_MAX, value);
}

static int server_start(struct service *service)
{
	static const struct config_key keys[] = { { "names", .set = set_names }, { 0 } };
	static const struct config_section sections[] = { { "task", .keys = keys }, { 0 } };
	struct server *server = server_of(service);
	struct dgram_address names = dgram_local(DGRAM_NAMES_PORT);
	int result = server->config ? config_read(server->config, sections, &names) : 0;

	if (result < 0)
		return result;
	if (server->names.port != 0)
		names = server->names;
	if (names.port == DGRAM_NAME_TASK_PORT) {
		log_line("port %d is a NAME task's; give the address of a dgram-names, such as %d",
		         DGRAM_NAME_TASK_PORT, DGRAM_NAMES_PORT);
		return -EINVAL;
	}
	task_init(&server->task, &hooks, names);
	server->task.accounts.refused = account_log_refusal;
	return 0;
}

static void server_stop(struct service *service)
{
	task_close(&server_of(service)->task);
}

int main(int argc, char **argv)
{
	struct server server = { 0 };
	const struct option_spec options[] = {
		{ "names", "[SITE:]PORT",
		  "the name service (default: " STRINGIFY(DGRAM_NAMES_PORT) ")",
		  .address = &server.names },
		{ "config", "FILE", "read settings from FILE", .text = &server.config },
		{ 0 },
	};

	server.service = (struct service){
		.summary = "Answer EMAS NAME task requests by asking a name service, with retries.",
		.options = options,
		.port = DGRAM_NAME_TASK_PORT,
		.start = server_start,
		.datagram = server_request,
		.notice = server_notice,
		.tick = server_tick,
		.stop = server_stop,
	};
	return service_main(&server.service, argc, argv);
}
