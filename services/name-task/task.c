#include "services/name-task/task.h"

#include <stdlib.h>

#include "services/name-task/translate.h"
#include "util/invariant.h"

/* A uid at a site. Freed with its last request. */
struct user {
	struct table_entry entry;
	size_t request_count;
	struct list backlog; /* requests that are not admitted yet */
};

struct request {
	struct table_entry entry; /* by `call`, unless that is 0 */
	struct list attempt_node;
	struct list queue_node; /* in `user->backlog`, in `task->ready`, or in neither */
	bool admitted;
	struct user *user;
	struct retry retry;
	uint32_t call;
	struct emas_header header;
	struct names_datagram forwarded;
	struct dgram_message message;
};

static void task_reply(struct task *task, const struct dgram_message *message,
                       struct emas_header header, struct emas_answer answer)
{
	char data[DGRAM_LEN];

	if (message->from.port == 0)
		return;
	answer.header = (struct emas_header){ header.reply, header.service, header.tag };
	emas_encode_answer(data, &answer);
	task->hooks->reply(task, message, data);
}

static struct user *user_get(struct task *task, const struct dgram_message *message)
{
	struct table_key key = table_key_pair(message->from.site, message->sender.uid);
	struct user *user = table_find(&task->users, struct user, key);

	if (user)
		return user;
	user = calloc(1, sizeof(*user));
	if (user && table_add(&task->users, &user->entry, key) == 0) {
		list_init(&user->backlog);
		return user;
	}
	free(user);
	return NULL;
}

/* Calls the name service, unless `request` is queued. If the call fails, the attempt times out. */
static void request_call(struct task *task, struct request *request)
{
	char data[DGRAM_LEN];

	if (list_linked(&request->queue_node))
		return;
	invariant(request->admitted && request->call == 0);
	names_encode(data, &request->forwarded);
	request->call = task->hooks->call(task, data);
	if (request->call &&
	    table_add(&task->calls, &request->entry, table_key(request->call)) < 0) {
		task->hooks->cancel(task, request->call);
		request->call = 0;
	}
}

static void request_forget_call(struct task *task, struct request *request)
{
	if (request->call)
		table_remove(&task->calls, &request->entry);
	request->call = 0;
}

static void request_attempt(struct task *task, struct request *request, uint64_t now)
{
	list_remove(&request->attempt_node);
	list_append(&task->requests[request->retry.attempts], &request->attempt_node);
	retry_advance(&request->retry, now);
	request_call(task, request);
}

/* Answers and frees a request, and admits the user's next, which task_advance() then starts. */
static void request_finish(struct task *task, struct request *request, struct emas_answer answer)
{
	struct user *user = request->user;
	struct request *next =
		request->admitted ? list_shift(&user->backlog, struct request, queue_node) : NULL;

	if (next) {
		next->admitted = true;
		list_append(&task->ready, &next->queue_node);
	}
	task_reply(task, &request->message, request->header, answer);
	request_forget_call(task, request);
	list_remove(&request->attempt_node);
	list_remove(&request->queue_node);
	free(request);
	task->request_count--;
	if (--user->request_count == 0) {
		invariant(list_empty(&user->backlog));
		table_remove(&task->users, &user->entry);
		free(user);
	}
}

static struct request *request_new(struct task *task, const struct dgram_message *message)
{
	struct request *request =
		task->request_count < TASK_TOTAL_REQUESTS ? calloc(1, sizeof(*request)) : NULL;
	struct user *user = request ? user_get(task, message) : NULL;

	if (!user || user->request_count == TASK_USER_REQUESTS) {
		free(request);
		return NULL;
	}
	request->user = user;
	request->message = *message;
	list_init(&request->attempt_node);
	list_init(&request->queue_node);
	request->admitted = user->request_count++ < TASK_USER_CALLS;
	if (!request->admitted)
		list_append(&user->backlog, &request->queue_node);
	task->request_count++;
	return request;
}

void task_request(struct task *task, const struct dgram_message *message, uint64_t now)
{
	struct emas_request decoded;
	enum emas_code code = emas_decode_request(&decoded, message->data);
	struct request *request = code == EMAS_DONE ? request_new(task, message) : NULL;

	if (!request) {
		task_reply(task, message, decoded.header,
		           (struct emas_answer){ .no_reply = code == EMAS_DONE,
		                                 .code = (uint16_t)code });
		return;
	}
	request->header = decoded.header;
	request->forwarded = translate_request(&decoded, message, retry_new_id(now));
	request_attempt(task, request, now);
}

void task_answer(struct task *task, const struct dgram_message *message)
{
	struct request *request =
		table_find(&task->calls, struct request, table_key(message->call));
	struct names_datagram reply;

	if (!request)
		return;
	request_forget_call(task, request);

	int error = message->error ? message->error
	                           : -retry_read_answer(&reply, message->data, &request->forwarded);

	if (error == 0)
		request_finish(task, request, translate_reply(&reply, task->names.site));
	else if (retry_at_once(error))
		request_call(task, request);
}

static struct request *task_next_due(const struct task *task)
{
	struct request *next = NULL;

	for (size_t i = 0; i < RETRY_ATTEMPTS; i++) {
		struct request *first =
			list_first(&task->requests[i], struct request, attempt_node);

		if (first && (!next || first->retry.due < next->retry.due))
			next = first;
	}
	return next;
}

uint64_t task_advance(struct task *task, uint64_t now)
{
	struct request *request;

	while ((request = task_next_due(task)) && request->retry.due <= now) {
		if (request->call)
			task->hooks->cancel(task, request->call);
		request_forget_call(task, request);
		if (request->retry.attempts < RETRY_ATTEMPTS)
			request_attempt(task, request, now);
		else
			request_finish(task, request, (struct emas_answer){ .no_reply = true });
	}
	for (struct request *ready; (ready = list_shift(&task->ready, struct request, queue_node));)
		request_call(task, ready);
	return request ? request->retry.due : NEVER;
}

void task_init(struct task *task, const struct task_hooks *hooks, struct dgram_address names)
{
	*task = (struct task){ .hooks = hooks, .names = names };
	list_init(&task->ready);
	for (size_t i = 0; i < RETRY_ATTEMPTS; i++)
		list_init(&task->requests[i]);
}

void task_close(struct task *task)
{
	for (size_t i = 0; i < RETRY_ATTEMPTS; i++) {
		list_for_each(request, &task->requests[i], struct request, attempt_node)
			request_finish(task, request, (struct emas_answer){ .no_reply = true });
	}
}
