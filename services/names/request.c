#include "services/names/request.h"

#include "util/checksum.h"

struct request {
	struct engine *engine;
	const struct dgram_message *message;
	struct names_datagram decoded;
	struct names_datagram *reply;
	bool waits;

	/* The caller. This differs from the sender when the NAME task forwards a request. */
	struct account *account;
	uint64_t connection;
};

static enum names_status status_of_failure(int result)
{
	/* Any other error means that the broker was lost, which the caller has noticed too. */
	return result == -EDQUOT || result == -ENOBUFS || result == -ENOMEM ? NAMES_FULL
	                                                                    : NAMES_AGAIN;
}

/*
 * A remote NAME task cannot be told from the other users of its site, so it acts under its own
 * stamp, as they do. It may not forward for a third site. Nor may it clear, which would remove the
 * names of all its callers.
 */
static bool request_is_from_remote_task(const struct request *request)
{
	return request->message->from.site != 0 && request->decoded.entry.site == 0 &&
	       request->decoded.operation != NAMES_CLEAR;
}

static enum names_status request_set_caller(struct request *request, struct dgram_stamp caller)
{
	request->account = account_get(&request->engine->owners.accounts, caller);
	request->connection = caller.connection;
	return request->account ? NAMES_DONE : NAMES_FULL;
}

/* Identifies the caller by the stamp: any process of the task's user can use its source port. */
static enum names_status request_identify(struct request *request)
{
	const struct dgram_message *message = request->message;
	const struct names_datagram *decoded = &request->decoded;
	struct engine *engine = request->engine;
	struct dgram_stamp sender = message->sender;
	uint64_t task = 0;

	sender.site = message->from.site;
	if (!decoded->for_caller || request_is_from_remote_task(request))
		return request_set_caller(request, sender);
	if (message->from.site != 0)
		return NAMES_NOT_TASK;

	int result = engine->hooks->find_task(engine, &task);

	if (result < 0)
		return status_of_failure(result);
	if (task == 0 || task != message->sender.connection)
		return NAMES_NOT_TASK;
	/* A forwarded request has no room for a pid, so each connection counts as a process. */
	return request_set_caller(request, (struct dgram_stamp){ .connection = decoded->connection,
	                                                         .uid = decoded->entry.uid,
	                                                         .site = decoded->entry.site });
}

static bool request_may_change(const struct request *request, const struct record *record)
{
	const struct user *user = request->account->user;

	return user == record->account->user || (user->site == 0 && user->uid == 0);
}

static enum names_status request_check_room(struct request *request, unsigned quota,
                                            struct limit limit, size_t in_all)
{
	bool admitted = account_admits(request->account, quota);

	if (admitted && in_all < limit.total)
		return NAMES_DONE;
	request->reply->count = admitted ? limit.total : limit.user;
	return admitted ? NAMES_FULL : NAMES_QUOTA;
}

/* Finds or creates the caller's client. A remote caller has none: its end cannot be watched. */
static enum names_status request_get_client(struct request *request, struct client **client)
{
	struct engine *engine = request->engine;

	if (request->account->user->site != 0)
		return NAMES_LOCAL_ONLY;

	int result = owners_find_client(&engine->owners, request->connection)
	                     ? 0
	                     : engine->hooks->watch(engine, request->connection);

	if (result < 0)
		return status_of_failure(result);
	*client = owners_get_client(&engine->owners, request->connection);
	return *client ? NAMES_DONE : NAMES_FULL;
}

static enum names_status request_reply_with(struct request *request, const struct record *record)
{
	if (!record)
		return NAMES_NOT_FOUND;
	request->reply->entry = record->entry;
	return NAMES_DONE;
}

static struct record *request_record(const struct request *request)
{
	return registry_find(&request->engine->registry, request->decoded.entry.name);
}

static enum names_status on_add(struct request *request)
{
	struct engine *engine = request->engine;
	struct record *former = request_record(request);
	struct client *client = NULL;
	enum names_status status = NAMES_DONE;

	if (!former)
		status = request_check_room(request, QUOTA_NAMES, engine->limits.names,
		                            engine->registry.count);
	else if (request->decoded.operation == NAMES_ADD)
		status = NAMES_TAKEN;
	else if (!request_may_change(request, former))
		status = NAMES_NOT_OWNER;
	if (status == NAMES_DONE && request->decoded.entry.tied)
		status = request_get_client(request, &client);
	if (status != NAMES_DONE)
		return status;

	struct account *owner = former ? former->account : request->account;

	return registry_put(&engine->registry, &request->decoded.entry, owner, client) ? NAMES_DONE
	                                                                               : NAMES_FULL;
}

static enum names_status on_get(struct request *request)
{
	return request_reply_with(request, request_record(request));
}

static enum names_status on_lookup(struct request *request)
{
	const char *name = request->decoded.entry.name;
	const struct record *record = registry_lookup(&request->engine->registry, name);

	if (record) {
		const char *rest = name + strnlen(name, strlen(record->entry.name) + 1);

		memcpy(request->reply->rest, rest, strlen(rest) + 1);
	}
	return request_reply_with(request, record);
}

static enum names_status on_remove(struct request *request)
{
	struct record *record = request_record(request);

	if (!record)
		return NAMES_NOT_FOUND;
	if (!request_may_change(request, record))
		return NAMES_NOT_OWNER;
	registry_remove(&request->engine->registry, record);
	return NAMES_DONE;
}

static enum names_status on_clear(struct request *request)
{
	struct user *user = request->account->user;

	request->reply->count = user->quotas[QUOTA_NAMES].used;
	list_for_each(record, &user->objects[QUOTA_NAMES], struct record, owner_node)
		registry_remove(&request->engine->registry, record);
	return NAMES_DONE;
}

/* The cursor is the last name listed, so a listing keeps no state here and outlives a restart. */
static enum names_status on_list(struct request *request)
{
	return request_reply_with(
		request, registry_after(&request->engine->registry, request->decoded.entry.name));
}

/* Returns the list that holds this caller's waits, or NULL for a local caller without a client. */
static struct list *request_waiters(const struct request *request)
{
	if (request->account->user->site != 0)
		return &request->engine->waiters.remote;

	struct client *client = owners_find_client(&request->engine->owners, request->connection);

	return client ? &client->waiters : NULL;
}

static enum names_status on_cancel(struct request *request)
{
	struct engine *engine = request->engine;
	struct waiter *waiter =
		waiters_find_same(request_waiters(request), request->message, &request->decoded);

	if (waiter)
		waiters_remove(&engine->waiters, waiter);
	return NAMES_DONE;
}

static enum names_status on_wait(struct request *request)
{
	struct engine *engine = request->engine;
	struct client *client = NULL;

	if (on_get(request) == NAMES_DONE || request->message->from.port == 0)
		return NAMES_DONE;
	on_cancel(request); /* a repeat takes the place of the wait that it repeats */

	enum names_status status = request_check_room(request, QUOTA_WAITS, engine->limits.waits,
	                                              engine->waiters.count);

	if (status == NAMES_DONE && request->account->user->site == 0)
		status = request_get_client(request, &client);
	if (status != NAMES_DONE)
		return status;
	request->waits = waiters_add(&engine->waiters, request->account, request_waiters(request),
	                             request->message, &request->decoded);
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

/* Hashes the request re-encoded, since the bytes after the name may differ between repeats. */
static uint64_t request_digest(const struct request *request)
{
	char data[DGRAM_LEN];

	names_encode(data, &request->decoded);
	return checksum_add(0, data, sizeof(data));
}

/* Runs a change unless its reply is cached. The cache entry comes first, so no change lacks one. */
static enum names_status request_run_once(struct request *request, const struct handler *handler)
{
	struct reply_cache *cache = &request->engine->reply_cache;
	const struct reply_summary summary = {
		.sequence = cache->last_sequence + 1,
		.connection = request->connection,
		.id = request->decoded.id,
		.digest = request_digest(request),
	};
	struct cached_reply *cached =
		reply_cache_find(cache, request->account->user, summary.connection, summary.id);

	if (cached && cached->summary.digest == summary.digest) {
		request->reply->count = cached->summary.count;
		return cached->summary.status;
	}
	cached = reply_cache_put(cache, request->account, &summary);
	if (!cached)
		return NAMES_FULL;

	enum names_status status = handler->run(request);

	cached->summary.status = (uint8_t)status;
	cached->summary.count = request->reply->count;
	if (status == NAMES_AGAIN)
		reply_cache_discard(cache, cached);
	return status;
}

static enum names_status request_run(struct request *request)
{
	const struct names_datagram *decoded = &request->decoded;
	const struct names_form *form = names_form(decoded->operation);
	const struct handler *handler = &handlers[decoded->operation];

	if (decoded->reply || (decoded->entry.tied && !form->gives) ||
	    (decoded->paged && decoded->operation != NAMES_LIST) ||
	    (decoded->for_caller && decoded->connection == 0))
		return NAMES_MALFORMED;
	if (!names_form_takes(form, strlen(decoded->entry.name))) {
		request->reply->count = form->name_most;
		return NAMES_BAD_NAME;
	}
	if (form->name_most > 0)
		memcpy(request->reply->entry.name, decoded->entry.name,
		       sizeof(decoded->entry.name));

	enum names_status status = handler->anonymous ? NAMES_DONE : request_identify(request);

	if (status != NAMES_DONE)
		return status;
	return form->changes && decoded->id != 0 ? request_run_once(request, handler)
	                                         : handler->run(request);
}

bool request_perform(struct engine *engine, const struct dgram_message *message,
                     struct names_datagram *reply)
{
	struct request request = { .engine = engine, .message = message, .reply = reply };
	bool known = names_decode(&request.decoded, message->data);

	*reply = (struct names_datagram){
		.operation = request.decoded.operation,
		.reply = true,
		.id = request.decoded.id,
	};
	reply->status = (uint8_t)(known ? request_run(&request) : NAMES_MALFORMED);
	account_clear(&request.account);
	return !request.waits;
}

bool request_is_wait(const struct dgram_message *message)
{
	struct names_datagram request;

	return names_decode(&request, message->data) && request.operation == NAMES_WAIT;
}
