/* dgram-name-task: joins the task to the bus and to the clock. */
#include "services/name-task/task.h"
#include "services/runtime/service.h"
#include "util/program/config.h"
#include "util/program/log.h"
#include "util/program/parse.h"

struct front {
	struct service service;
	const char *config;
	struct dgram_address names; /* from the command line; port 0 if it does not say */
	struct log_limit failures;
	struct task task;
};

static struct front *front_of(struct service *service)
{
	return container_of(service, struct front, service);
}

static dgram_conn *conn_of(struct task *task)
{
	return container_of(task, struct front, task)->service.conn;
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

static void front_request(struct service *service, const struct dgram_message *message)
{
	task_request(&front_of(service)->task, message, clock_now());
}

static void front_notice(struct service *service, const struct dgram_message *message)
{
	struct front *front = front_of(service);

	if (message->kind != DGRAM_ANSWER)
		return;
	if (message->error && !retry_at_once(message->error))
		log_limited(&front->failures, "cannot ask the name service: %s",
		            dgram_strerror(message->error));
	task_answer(&front->task, message);
}

static void front_settle(struct service *service)
{
	service_settle_by(service, task_advance(&front_of(service)->task, clock_now()));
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

static int front_start(struct service *service)
{
	static const struct config_key keys[] = { { "names", .set = set_names }, { 0 } };
	static const struct config_section sections[] = { { "task", .keys = keys }, { 0 } };
	struct front *front = front_of(service);
	struct dgram_address names = dgram_local(DGRAM_NAMES_PORT);
	int result = front->config ? config_read(front->config, sections, &names) : 0;

	if (result < 0)
		return result;
	if (front->names.port != 0)
		names = front->names;
	if (names.port == DGRAM_NAME_TASK_PORT) {
		log_line("port %d is a NAME task's; give the address of a dgram-names, such as %d",
		         DGRAM_NAME_TASK_PORT, DGRAM_NAMES_PORT);
		return -EINVAL;
	}
	task_init(&front->task, &hooks, names);
	return 0;
}

static void front_stop(struct service *service)
{
	task_close(&front_of(service)->task);
}

int main(int argc, char **argv)
{
	struct front front = { 0 };
	const struct option_spec options[] = {
		{ "names", "[SITE:]PORT",
		  "the name service (default: " STRINGIFY(DGRAM_NAMES_PORT) ")",
		  .address = &front.names },
		{ "config", "FILE", "read settings from FILE", .text = &front.config },
		{ 0 },
	};

	front.service = (struct service){
		.summary = "Answer EMAS NAME task requests by asking a name service, with retries.",
		.options = options,
		.port = DGRAM_NAME_TASK_PORT,
		.start = front_start,
		.datagram = front_request,
		.notice = front_notice,
		.settle = front_settle,
		.stop = front_stop,
	};
	return service_main(&front.service, argc, argv);
}
