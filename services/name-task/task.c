#include "services/name-task/task.h"

#include <stdlib.h>

#include "services/name-task/translate.h"

/* A uid at a site. It lasts as long as it has jobs. */
struct user {
	struct table_entry entry;
	size_t job_count;
	struct list backlog; /* jobs that wait for their turn */
};

struct job {
	struct table_entry entry; /* by `call`, unless that is 0 */
	struct list link;
	struct list turn_link; /* in its user's backlog, in the task's ready list, or in neither */
	bool has_turn;
	struct user *user;
	struct retry retry;
	uint32_t call;
	struct emas_header header;
	struct names_datagram request;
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

/* If no call can be made, the attempt runs out like one that is not answered. */
static void job_call(struct task *task, struct job *job)
{
	char data[DGRAM_LEN];

	if (list_linked(&job->turn_link))
		return;
	names_encode(data, &job->request);
	job->call = task->hooks->call(task, data);
	if (job->call && table_add(&task->calls, &job->entry, table_key(job->call)) < 0) {
		task->hooks->cancel(task, job->call);
		job->call = 0;
	}
}

static void job_forget_call(struct task *task, struct job *job)
{
	if (job->call)
		table_remove(&task->calls, &job->entry);
	job->call = 0;
}

static void job_attempt(struct task *task, struct job *job, uint64_t now)
{
	list_remove(&job->link);
	list_append(&task->jobs[job->retry.attempts], &job->link);
	retry_advance(&job->retry, now);
	job_call(task, job);
}

/* Answers and frees a job. Its turn passes to the user's next, which task_advance() then starts. */
static void job_finish(struct task *task, struct job *job, struct emas_answer answer)
{
	struct user *user = job->user;
	struct job *next = job->has_turn ? list_shift(&user->backlog, struct job, turn_link) : NULL;

	if (next) {
		next->has_turn = true;
		list_append(&task->ready, &next->turn_link);
	}
	task_reply(task, &job->message, job->header, answer);
	job_forget_call(task, job);
	list_remove(&job->link);
	list_remove(&job->turn_link);
	free(job);
	task->job_count--;
	if (--user->job_count == 0) {
		table_remove(&task->users, &user->entry);
		free(user);
	}
}

static struct job *job_new(struct task *task, const struct dgram_message *message)
{
	struct job *job = task->job_count < TASK_TOTAL_JOBS ? calloc(1, sizeof(*job)) : NULL;
	struct user *user = job ? user_get(task, message) : NULL;

	if (!user || user->job_count == TASK_USER_JOBS) {
		free(job);
		return NULL;
	}
	job->user = user;
	job->message = *message;
	list_init(&job->link);
	list_init(&job->turn_link);
	job->has_turn = user->job_count++ < TASK_USER_CALLS;
	if (!job->has_turn)
		list_append(&user->backlog, &job->turn_link);
	task->job_count++;
	return job;
}

void task_request(struct task *task, const struct dgram_message *message, uint64_t now)
{
	struct emas_request request;
	enum emas_code code = emas_decode_request(&request, message->data);
	struct job *job = code == EMAS_DONE ? job_new(task, message) : NULL;

	if (!job) {
		task_reply(task, message, request.header,
		           (struct emas_answer){ .no_reply = code == EMAS_DONE,
		                                 .code = (uint16_t)code });
		return;
	}
	job->header = request.header;
	job->request = translate_request(&request, message, retry_new_id(now));
	job_attempt(task, job, now);
}

void task_answer(struct task *task, const struct dgram_message *message)
{
	struct job *job = table_find(&task->calls, struct job, table_key(message->call));
	struct names_datagram reply;

	if (!job)
		return;
	job_forget_call(task, job);

	int error = message->error ? message->error
	                           : -retry_read_answer(&reply, message->data, &job->request);

	if (error == 0)
		job_finish(task, job, translate_reply(&reply, task->names.site));
	else if (retry_at_once(error))
		job_call(task, job);
}

static struct job *task_next_due(const struct task *task)
{
	struct job *next = NULL;

	for (size_t i = 0; i < RETRY_ATTEMPTS; i++) {
		struct job *first = list_first(&task->jobs[i], struct job, link);

		if (first && (!next || first->retry.due < next->retry.due))
			next = first;
	}
	return next;
}

uint64_t task_advance(struct task *task, uint64_t now)
{
	struct job *job;

	while ((job = task_next_due(task)) && job->retry.due <= now) {
		if (job->call)
			task->hooks->cancel(task, job->call);
		job_forget_call(task, job);
		if (job->retry.attempts < RETRY_ATTEMPTS)
			job_attempt(task, job, now);
		else
			job_finish(task, job, (struct emas_answer){ .no_reply = true });
	}
	for (struct job *ready; (ready = list_shift(&task->ready, struct job, turn_link));)
		job_call(task, ready);
	return job ? job->retry.due : NEVER;
}

void task_init(struct task *task, const struct task_hooks *hooks, struct dgram_address names)
{
	*task = (struct task){ .hooks = hooks, .names = names };
	list_init(&task->ready);
	for (size_t i = 0; i < RETRY_ATTEMPTS; i++)
		list_init(&task->jobs[i]);
}

void task_close(struct task *task)
{
	for (size_t i = 0; i < RETRY_ATTEMPTS; i++) {
		list_for_each(job, &task->jobs[i], struct job, link)
			job_finish(task, job, (struct emas_answer){ .no_reply = true });
	}
}
