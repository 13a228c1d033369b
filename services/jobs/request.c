#include "services/jobs/request.h"

#include "util/clock.h"

/* What parked requests wait for: a queue, a job, or the request that a stage belongs to. */
struct subject {
	struct table_entry entry;
	struct list requests;
};

static struct table_key subject_key(enum job_operation operation, const char *queue, uint64_t id)
{
	return table_key_pair(operation, operation == JOB_TAKE ? name_number(queue) : id);
}

bool job_is_open_to(const struct dgram_job *job, const struct settings *settings,
                    const struct dgram_stamp *user)
{
	return owner_of(&job->submitter) == owner_of(user) ||
	       settings_trust(settings, job->queue, user);
}

struct request *request_new(const struct dgram_message *message)
{
	struct request *request = calloc(1, sizeof(*request));

	if (!request)
		return NULL;
	request->message = *message;
	list_init(&request->node);
	if (!job_request_read(&request->fields, message->body, message->size))
		request->fields.operation = 0;
	return request;
}

void request_free(struct request *request)
{
	if (!request)
		return;
	list_remove(&request->node);
	free(request->message.body);
	free(request->answer);
	free(request);
}

static struct request *request_leave(struct requests *requests, struct request *request)
{
	struct subject *subject = request->subject;

	table_remove(&requests->parked, &request->entry);
	list_remove(&request->node);
	list_remove(&request->account_node);
	account_refund(request->account, 0, 1);
	account_clear(&request->account);
	request->subject = NULL;
	if (list_empty(&subject->requests)) {
		table_remove(&requests->subjects, &subject->entry);
		free(subject);
	}
	return request;
}

struct request *request_unpark(struct requests *requests, uint64_t connection, uint64_t ticket)
{
	struct request *request =
		table_find(&requests->parked, struct request, table_key_pair(connection, ticket));

	return request ? request_leave(requests, request) : NULL;
}

/* A caller at another site cannot be watched, so it may have gone long ago. */
static bool account_makes_room(struct requests *requests, struct account *account)
{
	struct request *oldest =
		list_first(&account->user->objects[0], struct request, account_node);

	if (account_room(account, 0) == 0 && oldest &&
	    clock_now() > oldest->parked_at + PARKED_STALE_SECONDS * SECOND)
		list_append(&requests->evicted, &request_leave(requests, oldest)->node);
	return account_admits(account, 0);
}

static struct subject *subject_get(struct requests *requests, struct table_key key)
{
	struct subject *subject = table_find(&requests->subjects, struct subject, key);

	if (subject)
		return subject;
	subject = calloc(1, sizeof(*subject));
	if (!subject || table_add(&requests->subjects, &subject->entry, key) < 0) {
		free(subject);
		return NULL;
	}
	list_init(&subject->requests);
	return subject;
}

enum job_status requests_admit(struct requests *requests, const struct dgram_stamp *sender)
{
	AUTO_ACCOUNT struct account *account = account_get(&requests->accounts, *sender);

	if (!account)
		return JOB_NO_MEMORY;
	if (!account_makes_room(requests, account))
		return JOB_OVER_QUOTA;
	return table_count(&requests->parked) < requests->settings->total.waits ? JOB_OK : JOB_FULL;
}

enum job_status request_park(struct requests *requests, struct request *request)
{
	const struct job_request *fields = &request->fields;
	const struct dgram_stamp *sender = &request->message.sender;

	request_free(request_unpark(requests, sender->connection, fields->ticket));

	AUTO_ACCOUNT struct account *account = account_get(&requests->accounts, *sender);
	enum job_status status = requests_admit(requests, sender);

	if (status != JOB_OK)
		return status;
	if (!account || table_add(&requests->parked, &request->entry,
	                          table_key_pair(sender->connection, fields->ticket)) < 0)
		return JOB_NO_MEMORY;
	request->subject =
		subject_get(requests, subject_key(fields->operation, fields->queue, fields->id));
	if (!request->subject) {
		table_remove(&requests->parked, &request->entry);
		return JOB_NO_MEMORY;
	}
	list_remove(&request->node);
	list_append(&request->subject->requests, &request->node);
	list_append(&account->user->objects[0], &request->account_node);
	account_charge(account, 0, 1);
	request->account = account_reference(account);
	request->parked_at = clock_now();
	return JOB_OK;
}

static void request_wake(struct requests *requests, struct request *request)
{
	list_prepend(&requests->pending, &request_leave(requests, request)->node);
}

void requests_offer(struct requests *requests, const struct dgram_job *job)
{
	struct subject *subject = table_find(&requests->subjects, struct subject,
	                                     subject_key(JOB_TAKE, job->queue, 0));

	if (!subject)
		return;
	list_for_each(take, &subject->requests, struct request, node) {
		if (strcmp(take->fields.queue, job->queue) == 0 &&
		    job_is_open_to(job, requests->settings, &take->message.sender)) {
			take->offered = job->id;
			request_wake(requests, take);
			return;
		}
	}
}

void requests_wake_waits(struct requests *requests, uint64_t id)
{
	struct subject *subject;

	while ((subject = table_find(&requests->subjects, struct subject,
	                             subject_key(JOB_WAIT, NULL, id))))
		request_wake(requests, list_first(&subject->requests, struct request, node));
}

void requests_unpark_all(struct requests *requests, struct list *list)
{
	struct request *request;

	while ((request = table_last(&requests->parked, struct request))) {
		list_prepend(list, &request_leave(requests, request)->node);
		if (request->fields.operation == JOB_STAGE)
			request_free(request);
	}
}

void requests_forget(struct requests *requests, uint64_t connection)
{
	table_for_each(request, &requests->parked, struct request)
		if (request->message.sender.connection == connection)
			request_free(request_leave(requests, request));
	list_for_each(request, &requests->pending, struct request, node)
		if (request->message.sender.connection == connection &&
		    request->fields.operation == JOB_TAKE)
			request_free(request);
}

static struct quota_rule requests_rule(struct accounts *accounts, unsigned quota)
{
	const struct requests *requests = container_of(accounts, struct requests, accounts);

	(void)quota;
	return (struct quota_rule){ "waits", (uint32_t)requests->settings->user.waits, 1 };
}

void requests_init(struct requests *requests, const struct settings *settings)
{
	*requests = (struct requests){ .accounts = { requests_rule, account_log_refusal },
		                       .settings = settings };
	list_init(&requests->pending);
	list_init(&requests->evicted);
}

void requests_finish(struct requests *requests)
{
	struct request *request;

	requests_unpark_all(requests, &requests->pending);
	while ((request = list_shift(&requests->pending, struct request, node)) ||
	       (request = list_shift(&requests->evicted, struct request, node)))
		request_free(request);
}
