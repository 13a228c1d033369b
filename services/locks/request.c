#include "services/locks/request.h"

static const struct operation {
	enum lock_status (*run)(struct locks *locks, const struct turn_state *wanted);
	uint16_t flags; /* the flags that the operation accepts */
} operations[] = {
	[LOCK_TAKE] = { locks_take, LOCK_SHARED | LOCK_TRY | LOCK_REPEATS },
	[LOCK_RELEASE] = { locks_release, 0 },
	[LOCK_CANCEL] = { locks_cancel, 0 },
	[LOCK_LIST] = { NULL, 0 },
	[LOCK_BREAK] = { locks_break, 0 },
};

static enum lock_status request_check(const struct lock_datagram *request,
                                      const struct asker *asker)
{
	size_t name_size = strlen(request->name);

	if (asker->address.site != 0)
		return LOCK_REMOTE;
	if (request->operation == 0 || request->operation >= ARRAY_SIZE(operations) ||
	    request->status != LOCK_DONE || request->flags & ~operations[request->operation].flags)
		return LOCK_MALFORMED;

	/* A repeat without a ticket would be a second turn, waiting for the first. */
	if (request->flags & LOCK_REPEATS && request->ticket == 0)
		return LOCK_MALFORMED;
	if (request->operation != LOCK_LIST && (name_size == 0 || name_size > DGRAM_LOCK_NAME_MAX))
		return LOCK_BAD_NAME;
	return LOCK_DONE;
}

static enum lock_status request_run(struct locks *locks, const struct lock_datagram *request,
                                    const struct asker *asker)
{
	struct turn_state wanted = {
		.asker = *asker,
		.ticket = request->ticket,
		.token = request->token,
		.deadline = NEVER,
		.shared = request->flags & LOCK_SHARED,
		.repeats = request->flags & LOCK_REPEATS,
	};

	if (request->flags & LOCK_TRY)
		wanted.deadline = locks->now;
	else if (request->timeout != 0)
		wanted.deadline = locks->now + request->timeout * MILLISECOND;
	memcpy(wanted.name, request->name, DGRAM_LOCK_NAME_MAX);
	return operations[request->operation].run(locks, &wanted);
}

/* A turn never changes its slot, so a turn that lasts through a listing is listed exactly once. */
static struct lock_datagram row_at(const struct locks *locks, uint32_t slot)
{
	while (slot < locks->slot_count && !locks->slots[slot])
		slot++;
	if (slot >= locks->slot_count)
		return locks_reply(LOCK_LIST, 0, LOCK_NOT_FOUND);

	const struct turn_state *state = &locks->slots[slot]->state;
	struct lock_datagram row = {
		.operation = LOCK_LIST | LOCK_REPLY,
		.flags = (uint16_t)((state->held ? LOCK_HELD : 0) |
		                    (state->shared ? LOCK_SHARED : 0) |
		                    (locks->slots[slot]->owner->in_doubt ? LOCK_IN_DOUBT : 0)),
		.cursor = slot + 1,
		.connection = state->asker.connection,
		.token = state->held ? state->token : state->arrival,
		.age_ms = (locks->now - MIN(state->since, locks->now)) / MILLISECOND,
		.uid = state->asker.uid,
		.pid = state->asker.pid,
	};

	memcpy(row.name, state->name, sizeof(state->name));
	return row;
}

void request_handle(struct locks *locks, const struct dgram_message *message)
{
	const struct lock_datagram request = lock_datagram_decode(message->data);
	const struct asker asker = {
		.connection = message->sender.connection,
		.uid = message->sender.uid,
		.pid = message->sender.pid,
		.address = message->from,
		.call = message->call,
	};
	bool wants_reply = asker.address.port != 0;
	enum lock_status status = request_check(&request, &asker);

	/* A sender that could not hear of its grant would hold the lock without knowing. */
	if (request.operation == LOCK_TAKE && !wants_reply)
		return;
	if (status == LOCK_DONE && request.operation != LOCK_LIST)
		status = request_run(locks, &request, &asker);
	if (!wants_reply || (status == LOCK_DONE && request.operation == LOCK_TAKE))
		return;

	struct lock_datagram reply = locks_reply(request.operation, request.ticket, status);

	memcpy(reply.name, request.name, sizeof(reply.name));
	if (status == LOCK_DONE && request.operation == LOCK_LIST)
		reply = row_at(locks, request.cursor);
	locks->send(locks, &asker, &reply);
}
