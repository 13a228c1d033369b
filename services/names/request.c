#include "services/names/request.h"

#include "util/checksum.h"

struct request {
	struct desk *desk;
	const struct dgram_message *message;
	struct names_datagram asked;
	struct names_datagram *reply;
	bool waits;

	/* The caller, who is not the sender if the NAME task speaks for it. */
	struct user *user;
	uint64_t connection;
};

static enum names_status status_of_failure(int result)
{
	/* Anything else comes of losing the broker, and the caller will have noticed that too. */
	return result == -EDQUOT || result == -ENOBUFS || result == -ENOMEM ? NAMES_FULL
	                                                                    : NAMES_AGAIN;
}

/*
 * Another site's task cannot be told from its other users, so it acts as they all do: as that site.
 * It may not do so for a third site, nor clear, which would take more than its caller's names.
 */
static bool request_is_from_far_task(const struct request *request)
{
	return request->message->from.site != 0 && request->asked.entry.site == 0 &&
	       request->asked.operation != NAMES_CLEAR;
}

/* Only the stamp says who sent a request. Anybody of the task's user can use its source port. */
static enum names_status request_identify(struct request *request)
{
	const struct dgram_message *message = request->message;
	const struct names_datagram *asked = &request->asked;
	struct desk *desk = request->desk;
	uint64_t task = 0;

	if (!asked->for_caller || request_is_from_far_task(request)) {
		request->user = user_get(&desk->owners, message->from.site, message->sender.uid);
		request->connection = message->sender.connection;
		return request->user ? NAMES_DONE : NAMES_FULL;
	}
	if (message->from.site != 0)
		return NAMES_NOT_TASK;

	int result = desk->hooks->find_task(desk, &task);

	if (result < 0)
		return status_of_failure(result);
	if (task == 0 || task != message->sender.connection)
		return NAMES_NOT_TASK;
	request->user = user_get(&desk->owners, asked->entry.site, asked->entry.uid);
	request->connection = asked->connection;
	return request->user ? NAMES_DONE : NAMES_FULL;
}

static bool request_may_change(const struct request *request, const struct record *record)
{
	const struct user *user = request->user;

	return user == record->owner || (user->site == 0 && user->uid == 0);
}

static enum names_status request_check_room(struct request *request, struct limit limit,
                                            size_t of_user, size_t in_all)
{
	if (of_user < limit.user && in_all < limit.total)
		return NAMES_DONE;
	request->reply->count = of_user >= limit.user ? limit.user : limit.total;
	return of_user >= limit.user ? NAMES_QUOTA : NAMES_FULL;
}

/* The end of a connection on another site cannot be seen from here. */
static enum names_status request_tie(struct request *request, struct tie **tie)
{
	struct desk *desk = request->desk;

	if (request->user->site != 0)
		return NAMES_LOCAL_ONLY;

	int result = tie_find(&desk->owners, request->connection)
	                     ? 0
	                     : desk->hooks->watch(desk, request->connection);

	if (result < 0)
		return status_of_failure(result);
	*tie = tie_get(&desk->owners, request->connection);
	return *tie ? NAMES_DONE : NAMES_FULL;
}

static enum names_status request_give(struct request *request, const struct record *record)
{
	if (!record)
		return NAMES_NOT_FOUND;
	request->reply->entry = record->entry;
	return NAMES_DONE;
}

static struct record *request_record(const struct request *request)
{
	return registry_find(&request->desk->registry, request->asked.entry.name);
}

static enum names_status on_add(struct request *request)
{
	struct desk *desk = request->desk;
	struct record *former = request_record(request);
	struct tie *tie = NULL;
	enum names_status status = NAMES_DONE;

	if (!former)
		status = request_check_room(request, desk->limits.names,
		                            request->user->record_count, desk->registry.count);
	else if (request->asked.operation == NAMES_ADD)
		status = NAMES_TAKEN;
	else if (!request_may_change(request, former))
		status = NAMES_NOT_OWNER;
	if (status == NAMES_DONE && request->asked.entry.tied)
		status = request_tie(request, &tie);
	if (status != NAMES_DONE)
		return status;

	struct user *owner = former ? former->owner : request->user;

	return registry_put(&desk->registry, &request->asked.entry, owner, tie) ? NAMES_DONE
	                                                                        : NAMES_FULL;
}

static enum names_status on_get(struct request *request)
{
	return request_give(request, request_record(request));
}

static enum names_status on_lookup(struct request *request)
{
	const char *name = request->asked.entry.name;
	const struct record *record = registry_lookup(&request->desk->registry, name);

	if (record) {
		const char *rest = name + strnlen(name, strlen(record->entry.name) + 1);

		memcpy(request->reply->rest, rest, strlen(rest) + 1);
	}
	return request_give(request, record);
}

static enum names_status on_remove(struct request *request)
{
	struct record *record = request_record(request);

	if (!record)
		return NAMES_NOT_FOUND;
	if (!request_may_change(request, record))
		return NAMES_NOT_OWNER;
	registry_remove(&request->desk->registry, record);
	return NAMES_DONE;
}

static enum names_status on_clear(struct request *request)
{
	request->reply->count = request->user->record_count;
	list_for_each(record, &request->user->records, struct record, owner_link)
		registry_remove(&request->desk->registry, record);
	return NAMES_DONE;
}

/* The caller's last name is its cursor, so a listing needs nothing here and outlives a restart. */
static enum names_status on_list(struct request *request)
{
	return request_give(request,
	                    registry_after(&request->desk->registry, request->asked.entry.name));
}

/* The list for this caller's waits. NULL for a local connection that has no tie. */
static struct list *request_waiters(const struct request *request)
{
	if (request->user->site != 0)
		return &request->desk->waiters.far;

	struct tie *tie = tie_find(&request->desk->owners, request->connection);

	return tie ? &tie->waiters : NULL;
}

static enum names_status on_cancel(struct request *request)
{
	struct desk *desk = request->desk;
	struct waiter *waiter =
		waiters_find_same(request_waiters(request), request->message, &request->asked);

	if (waiter)
		waiter_free(&desk->waiters, waiter);
	return NAMES_DONE;
}

static enum names_status on_wait(struct request *request)
{
	struct desk *desk = request->desk;
	struct tie *tie = NULL;

	if (on_get(request) == NAMES_DONE || request->message->from.port == 0)
		return NAMES_DONE;
	on_cancel(request); /* a repeat takes the place of the wait that it repeats */

	enum names_status status = request_check_room(
		request, desk->limits.waits, request->user->waiter_count, desk->waiters.count);

	if (status == NAMES_DONE && request->user->site == 0)
		status = request_tie(request, &tie);
	if (status != NAMES_DONE)
		return status;
	request->waits = waiter_new(&desk->waiters, request->user, request_waiters(request),
	                            request->message, &request->asked);
	return request->waits ? NAMES_DONE : NAMES_FULL;
}

static const struct handler {
	enum names_status (*run)(struct request *request);
	bool anonymous; /* the answer is the same for every caller */
} handlers[NAMES_OPERATION_END] = {
	[NAMES_ADD] = { on_add, false },       [NAMES_REPLACE] = { on_add, false },
	[NAMES_GET] = { on_get, true },        [NAMES_LOOKUP] = { on_lookup, true },
	[NAMES_REMOVE] = { on_remove, false }, [NAMES_CLEAR] = { on_clear, false },
	[NAMES_LIST] = { on_list, true },      [NAMES_WAIT] = { on_wait, false },
	[NAMES_CANCEL] = { on_cancel, false },
};

/* Of what the request means: bytes after the name may differ from one copy to the next. */
static uint64_t request_digest(const struct request *request)
{
	char data[DGRAM_LEN];

	names_encode(data, &request->asked);
	return checksum_add(0, data, sizeof(data));
}

/* The receipt is made first, so that no change can be left without one. */
static enum names_status request_run_once(struct request *request, const struct handler *handler)
{
	struct receipts *receipts = &request->desk->receipts;
	const struct receipt_facts facts = {
		.sequence = receipts->last_sequence + 1,
		.connection = request->connection,
		.id = request->asked.id,
		.digest = request_digest(request),
	};
	struct receipt *receipt =
		receipts_find(receipts, request->user, facts.connection, facts.id);

	if (receipt && receipt->facts.digest == facts.digest) {
		request->reply->count = receipt->facts.count;
		return receipt->facts.status;
	}
	receipt = receipts_put(receipts, request->user, &facts);
	if (!receipt)
		return NAMES_FULL;

	enum names_status status = handler->run(request);

	receipt->facts.status = (uint8_t)status;
	receipt->facts.count = request->reply->count;
	if (status == NAMES_AGAIN)
		receipts_discard(receipts, receipt);
	return status;
}

static enum names_status request_run(struct request *request)
{
	const struct names_datagram *asked = &request->asked;
	const struct names_form *form = names_form(asked->operation);
	const struct handler *handler = &handlers[asked->operation];

	if (asked->reply || (asked->entry.tied && !form->gives) ||
	    (asked->paged && asked->operation != NAMES_LIST) ||
	    (asked->for_caller && asked->connection == 0))
		return NAMES_MALFORMED;
	if (!names_form_takes(form, strlen(asked->entry.name))) {
		request->reply->count = form->name_most;
		return NAMES_BAD_NAME;
	}
	if (form->name_most > 0)
		memcpy(request->reply->entry.name, asked->entry.name, sizeof(asked->entry.name));

	enum names_status status = handler->anonymous ? NAMES_DONE : request_identify(request);

	if (status != NAMES_DONE)
		return status;
	return form->changes && asked->id != 0 ? request_run_once(request, handler)
	                                       : handler->run(request);
}

bool request_perform(struct desk *desk, const struct dgram_message *message,
                     struct names_datagram *reply)
{
	struct request request = { .desk = desk, .message = message, .reply = reply };
	bool known = names_decode(&request.asked, message->data);

	*reply = (struct names_datagram){
		.operation = request.asked.operation,
		.reply = true,
		.id = request.asked.id,
	};
	reply->status = (uint8_t)(known ? request_run(&request) : NAMES_MALFORMED);
	user_release(&request.user);
	return !request.waits;
}

bool request_is_wait(const struct dgram_message *message)
{
	struct names_datagram request;

	return names_decode(&request, message->data) && request.operation == NAMES_WAIT;
}
