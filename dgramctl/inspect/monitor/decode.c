#include "dgramctl/inspect/monitor/decode.h"

#include <dgram/inspect.h>

#include "protocol/services/agents.h"
#include "protocol/services/console.h"
#include "protocol/services/fs.h"
#include "protocol/services/jobs.h"
#include "protocol/services/locks.h"
#include "protocol/services/name_task.h"
#include "protocol/services/names.h"

/* Returns false if the datagram is not in the service's format. */
typedef bool describer(struct description *description, const char *data);

/* The first match wins, so list a service before any service that is its client. */
static const struct service {
	const char *name;
	uint64_t port; /* 0 if it has many ports; its format then identifies it */
	describer *request;
	describer *reply; /* NULL if the service never replies */
} services[] = {
	{ "console", DGRAM_CONSOLE_PORT, console_describe, NULL },
	{ "names", DGRAM_NAMES_PORT, names_describe, names_describe },
	{ "name-task", DGRAM_NAME_TASK_PORT, emas_describe_request, emas_describe_answer },
	{ "locks", DGRAM_LOCKS_PORT, lock_describe, lock_describe },
	{ "fs", DGRAM_FS_PORT, fs_describe, fs_describe },
	{ "agents", 0, agent_describe, agent_describe },
};

/* A classic server's reply is a plain datagram, known only by its source. */
static describer *service_describer(const struct service *service, const struct dgram_message *seen)
{
	if (service->port == 0)
		return service->request(&(struct description){ 0 }, seen->data) ? service->request
		                                                                : NULL;
	if (seen->kind == DGRAM_SEEN && seen->to.port == service->port)
		return service->request;
	return seen->from.port == service->port ? service->reply : NULL;
}

/* Of a long request only the start is at hand, so the name of its queue may be cut. */
static bool job_describe(struct description *description, const struct dgram_message *seen)
{
	static const char *const titles[JOB_OPERATIONS] = {
		NULL,    "submit", "take",  "finish", "fail",        "release",  "show",  "wait",
		"retry", "cancel", "purge", "list",   "list-queues", "withdraw", "stage",
	};
	char bytes[JOB_REQUEST_HEAD_MAX] = { 0 };
	size_t size = seen->size > DGRAM_LEN ? DGRAM_SEEN_START : seen->size;
	struct job_request request;

	memcpy(bytes, seen->data, size);
	if (!job_request_read(&request, bytes, MIN(seen->size, sizeof(bytes))) &&
	    size == seen->size)
		return false;
	if (request.operation == 0 || request.operation >= JOB_OPERATIONS)
		return false;
	description_begin(description, titles[request.operation]);
	if (request.queue[0])
		describe_text(description, "queue", request.queue);
	if (request.id)
		describe_id(description, "id", request.id);
	return true;
}

void datagram_decode(struct decoding *decoding, const struct dgram_message *seen)
{
	decoding->service = NULL;
	decoding->malformed = false;
	if (seen->kind == DGRAM_SEEN && seen->to.port == dgram_port(DGRAM_JOBS_PORT_NAME)) {
		decoding->service = "jobs";
		decoding->malformed = !job_describe(&decoding->description, seen);
		return;
	}
	if (seen->kind == DGRAM_SEEN_TRANSFER || seen->kind == DGRAM_SEEN_EVENT ||
	    seen->size > DGRAM_LEN || seen->code != 0)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(services) && !decoding->service; i++) {
		describer *describe = service_describer(&services[i], seen);

		if (describe) {
			decoding->service = services[i].name;
			decoding->malformed = !describe(&decoding->description, seen->data);
		}
	}
}
