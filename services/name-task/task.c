#include "services/name-task/task.h"

#include <stdlib.h>

#include "services/name-task/translate.h"
#include "util/invariant.h"

enum {
	QUOTA_REQUESTS,
	QUOTA_CALLS,
};

struct request {
	struct table_entry entry; /* by `call`, unless that is 0 */
	struct list attempt_node;
	struct list queue_node; /* in its user's backlog, in `task->ready`, or in neither */
	bool admitted;
	struct account *account;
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

/* The requests of a user that are not admitted yet. */
static struct list *backlog_of(const struct request *request)
{
	return &request->account->user->objects[QUOTA_REQUESTS];
}

static bool request_admit(struct request *request)
{
	request->admitted = account_room(request->account, QUOTA_CALLS) > 0;
	if (request->admitted)
		account_charge(request->account, QUOTA_CALLS, 1);
	return request->admitted;
}

/* Admits the oldest request that has room. That is the first, unless a process is borrowing. */
static void task_admit_next(struct task *task, struct list *backlog)
{
	list_for_each(request, backlog, struct request, queue_node) {
		if (request_admit(request)) {
			list_remove(&request->queue_node);
			list_append(&task->ready, &request->queue_node);
			return;
		}
	}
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
	task_reply(task, &request->message, request->header, answer);
	request_forget_call(task, request);
	list_remove(&request->attempt_node);
	list_remove(&request->queue_node);
	account_refund(request->account, QUOTA_REQUESTS, 1);
	if (request->admitted) {
		account_refund(request->account, QUOTA_CALLS, 1);
		task_admit_next(task, backlog_of(request));
	}
	account_clear(&request->account);
	free(request);
	task->request_count--;
}

static struct request *request_new(struct task *task, const struct dgram_message *message)
{
	struct dgram_stamp sender = message->sender;

	sender.site = message->from.site;

	AUTO_ACCOUNT struct account *account = account_get(&task->accounts, sender);
	bool has_room = account && account_admits(account, QUOTA_REQUESTS) &&
	                task->request_count < TASK_TOTAL_REQUESTS;
	struct request *request = has_room ? calloc(1, sizeof(*request)) : NULL;

	if (!request)
		return NULL;
	request->account = account_reference(account);
	request->message = *message;
	list_init(&request->attempt_node);
	list_init(&request->queue_node);
	account_charge(account, QUOTA_REQUESTS, 1);
	if (!request_admit(request))
		list_append(backlog_of(request), &request->queue_node);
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

static struct quota_rule task_quota_rule(struct accounts *accounts, unsigned quota)
{
	static const struct quota_rule rules[] = {
		[QUOTA_REQUESTS] = { "requests", .limit = TASK_USER_REQUESTS },
		[QUOTA_CALLS] = { "calls", TASK_USER_CALLS, TASK_LEAST_CALLS },
	};

	(void)accounts;
	return rules[quota];
}

void task_init(struct task *task, const struct task_hooks *hooks, struct dgram_address names)
{
	*task = (struct task){ .hooks = hooks, .names = names, .accounts.rule = task_quota_rule };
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
