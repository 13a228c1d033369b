#include "services/names/engine.h"

#include "services/names/request.h"

static void desk_reply(struct desk *desk, const struct dgram_message *message,
                       const struct names_datagram *reply)
{
	char data[DGRAM_LEN];

	if (message->from.port == 0)
		return;
	names_encode(data, reply);
	desk->hooks->reply(desk, message, data);
}

/* Ends a wait with the entry, or if there is none with a request to ask again. */
static void desk_release(struct desk *desk, struct waiter *waiter, const struct record *record)
{
	struct names_datagram reply = { .operation = NAMES_WAIT, .reply = true, .id = waiter->id };

	if (record) {
		reply.entry = record->entry;
	} else {
		reply.status = NAMES_AGAIN;
		memcpy(reply.entry.name, waiter->name, sizeof(waiter->name));
	}
	desk_reply(desk, &waiter->message, &reply);
	waiter_free(&desk->waiters, waiter);
}

void desk_dismiss(struct desk *desk, struct list *waiters)
{
	list_for_each(waiter, waiters, struct waiter, link)
		desk_release(desk, waiter, NULL);
}

static bool desk_changed(const struct desk *desk)
{
	return registry_changed(&desk->registry) || receipts_changed(&desk->receipts);
}

/* Closes the open changes, one way or the other. Returns 0, or why they were undone. */
static int desk_commit(struct desk *desk)
{
	if (!desk_changed(desk))
		return 0;

	int result = desk->hooks->save(desk);
	struct waiter *waiter;

	if (result < 0) {
		registry_roll_back(&desk->registry);
		receipts_roll_back(&desk->receipts);
		return result;
	}
	list_for_each(record, &desk->registry.added, struct record, change_link) {
		while ((waiter = waiters_find(&desk->waiters, record->entry.name)))
			desk_release(desk, waiter, record);
	}
	registry_commit(&desk->registry);
	receipts_commit(&desk->receipts);
	return 0;
}

/* After a group has failed, each of its requests stands or falls alone. */
static void desk_redo(struct desk *desk, struct held *held)
{
	request_perform(desk, &held->message, &held->reply);

	int result = desk_commit(desk);

	if (result < 0) {
		held->reply.status = result == -ENOSPC ? NAMES_DISK_FULL : NAMES_DISK_FAILED;
		held->reply.count = 0;
	}
}

void desk_settle(struct desk *desk)
{
	bool failed = desk_commit(desk) < 0;

	for (size_t i = 0; i < desk->held_count; i++) {
		if (failed)
			desk_redo(desk, &desk->held[i]);
		desk_reply(desk, &desk->held[i].message, &desk->held[i].reply);
	}
	desk->held_count = 0;
}

void desk_handle(struct desk *desk, const struct dgram_message *message)
{
	/* A wait cannot be undone, so it belongs to no group. */
	if (desk->held_count > 0 && request_is_wait(message))
		desk_settle(desk);

	struct held *held = &desk->held[desk->held_count];

	if (!request_perform(desk, message, &held->reply))
		return;
	if (desk->held_count == 0 && !desk_changed(desk)) {
		desk_reply(desk, message, &held->reply);
		return;
	}
	held->message = *message;

	/* Those who wait for a name must hear of it, even if the next request removes it. */
	if (++desk->held_count == DESK_GROUP_MAX ||
	    waiters_find(&desk->waiters, held->reply.entry.name))
		desk_settle(desk);
}

void desk_end_connection(struct desk *desk, uint64_t connection)
{
	struct tie *tie = tie_find(&desk->owners, connection);

	if (!tie)
		return;
	desk_settle(desk);
	list_for_each(record, &tie->records, struct record, tie_link)
		registry_lapse(&desk->registry, record);
	list_for_each(waiter, &tie->waiters, struct waiter, link)
		waiter_free(&desk->waiters, waiter);
	tie_free(&desk->owners, tie);
}

void desk_init(struct desk *desk, const struct desk_hooks *hooks)
{
	memset(desk, 0, sizeof(*desk));
	desk->hooks = hooks;
	desk->limits = DEFAULT_LIMITS;
	registry_init(&desk->registry);
	receipts_init(&desk->receipts);
	list_init(&desk->waiters.far);
}

void desk_close(struct desk *desk)
{
	if (desk->held_count > 0)
		desk_settle(desk);
	registry_free(&desk->registry);
	receipts_free(&desk->receipts);
	desk_dismiss(desk, &desk->waiters.far);
	table_for_each(tie, &desk->owners.ties, struct tie) {
		desk_dismiss(desk, &tie->waiters);
		tie_free(&desk->owners, tie);
	}
}
