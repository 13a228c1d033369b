#include "services/locks/locks.h"

#include <errno.h>
#include <stdlib.h>

#include "services/locks/turn.h"

static const char *const reasons[] = {
	[LOCK_DONE] = "",
	[LOCK_BUSY] = "the lock is taken",
	[LOCK_TIMED_OUT] = "the lock was not granted in time",
	[LOCK_CANCELLED] = "the wait was cancelled",
	[LOCK_NOT_FOUND] = "no such turn of this connection, or no more to list",
	[LOCK_ASK_AGAIN] = "the request was not repeated after a restart; send it again",
	[LOCK_MALFORMED] =
		"an unknown operation, status or flag, or a ticket in use in the other mode",
	[LOCK_BAD_NAME] = ("a name must have 1 to " STRINGIFY(DGRAM_LOCK_NAME_MAX) " bytes"),
	[LOCK_OVER_QUOTA] = "this user holds or waits for as many locks as it may",
	[LOCK_FULL] = "the table or this lock's queue is full",
	[LOCK_NOT_RECORDED] = "the state file cannot grow; see the service's log",
	[LOCK_REMOTE] = "locks are local: the death of a holder on another site cannot be seen",
};

struct lock_datagram locks_reply(uint8_t operation, uint64_t ticket, enum lock_status status)
{
	struct lock_datagram reply = {
		.operation = operation | LOCK_REPLY,
		.status = (uint8_t)status,
		.ticket = ticket,
	};

	memcpy(reply.reason, reasons[status], strnlen(reasons[status], LOCK_REASON_FIELD));
	return reply;
}

void locks_init(struct locks *locks)
{
	*locks = (struct locks){ .user_claims_max = LOCKS_USER_CLAIMS_MAX, .adrift_until = NEVER };
	list_init(&locks->timed);
}

void locks_destroy(struct locks *locks)
{
	for (uint32_t slot = 0; slot < locks->slot_count; slot++)
		if (locks->slots[slot])
			claim_free(locks, locks->slots[slot]);
	free(locks->slots);
	locks_init(locks);
}

/* Could a claim that stands right behind `ahead` in the queue hold the lock? */
static bool lock_admits(const struct lock *lock, struct list *ahead, bool shared)
{
	if (ahead == &lock->queue)
		return true;

	const struct turn *turn = &container_of(ahead, struct claim, queue_link)->turn;

	return shared && turn->shared && turn->held;
}

static bool lock_admits_newcomer(const struct lock *lock, bool shared)
{
	return !lock || lock_admits(lock, lock->queue.previous, shared);
}

static void claim_record(struct locks *locks, struct claim *claim)
{
	if (!claim->turn.held)
		claim->turn.token = locks->token;
	locks->record(locks, claim->slot, &claim->turn);
}

static void claim_send_grant(struct locks *locks, struct claim *claim)
{
	struct lock_datagram reply = locks_reply(LOCK_TAKE, claim->turn.ticket, LOCK_DONE);

	reply.token = claim->turn.token;
	memcpy(reply.name, claim->turn.name, sizeof(claim->turn.name));
	claim->told |= locks->send(locks, &claim->turn.asker, &reply);
}

static void claim_grant(struct locks *locks, struct claim *claim)
{
	claim_set_held(claim);
	claim->turn.token = ++locks->token;
	claim->turn.since = locks->now;
	claim_record(locks, claim);
	claim_send_grant(locks, claim);
}

/* Grants all that can be granted. */
static void lock_advance(struct locks *locks, struct lock *lock)
{
	while (lock && lock->last_holder->next != &lock->queue) {
		struct claim *claim =
			container_of(lock->last_holder->next, struct claim, queue_link);

		if (claim->adrift || !lock_admits(lock, lock->last_holder, claim->turn.shared))
			return;
		claim_grant(locks, claim);
	}
}

/* Removes a claim and tells its asker why, unless that is LOCK_DONE. Returns as claim_free(). */
static struct lock *claim_drop(struct locks *locks, struct claim *claim, enum lock_status why)
{
	locks->record(locks, claim->slot, NULL);
	if (why != LOCK_DONE) {
		struct lock_datagram reply = locks_reply(LOCK_TAKE, claim->turn.ticket, why);

		locks->send(locks, &claim->turn.asker, &reply);
	}
	return claim_free(locks, claim);
}

/* The connection's first claim with that ticket. */
static struct claim *claim_find(struct lock *lock, const struct turn *wanted)
{
	if (!lock)
		return NULL;
	list_for_each(claim, &lock->queue, struct claim, queue_link)
		if (claim->turn.asker.connection == wanted->asker.connection &&
		    claim->turn.ticket == wanted->ticket)
			return claim;
	return NULL;
}

/* The turn keeps its place or its token, and is answered where the repeat came from. */
static enum lock_status claim_repeat(struct locks *locks, struct claim *claim,
                                     const struct turn *wanted)
{
	if (claim->turn.shared != wanted->shared)
		return LOCK_MALFORMED;
	claim->adrift = false;
	claim->turn.asker = wanted->asker;
	claim->turn.repeats = wanted->repeats;
	claim_set_deadline(locks, claim, wanted->deadline);
	claim_record(locks, claim);
	if (claim->turn.held)
		claim_send_grant(locks, claim);
	else
		lock_advance(locks, claim->lock);
	if (claim->turn.held || wanted->deadline > locks->now)
		return LOCK_DONE;
	lock_advance(locks, claim_drop(locks, claim, LOCK_DONE));
	return LOCK_BUSY;
}

static enum lock_status locks_check_limits(struct locks *locks, const struct lock *lock,
                                           const struct turn *wanted, bool waits)
{
	const struct account *account = account_find(locks, wanted->asker.uid);
	uint32_t longest = LOCKS_QUEUE_MAX + (wanted->shared ? 0 : LOCKS_WRITERS_ROOM);
	uint32_t slot = slot_find_free(locks);

	if (account && (account->claims >= locks->user_claims_max ||
	                (waits && account->waits >= LOCKS_USER_WAITS_MAX)))
		return LOCK_OVER_QUOTA;
	if (slot == LOCKS_CLAIMS_MAX || (lock && lock->length >= longest))
		return LOCK_FULL;
	return locks->reserve(locks, slot) < 0 ? LOCK_NOT_RECORDED : LOCK_DONE;
}

enum lock_status locks_take(struct locks *locks, const struct turn *wanted)
{
	struct lock *lock = lock_find(locks, wanted->name);
	struct claim *claim = wanted->ticket != 0 ? claim_find(lock, wanted) : NULL;

	if (claim)
		return claim_repeat(locks, claim, wanted);

	bool waits = !lock_admits_newcomer(lock, wanted->shared);
	enum lock_status status = waits && wanted->deadline <= locks->now
	                                  ? LOCK_BUSY
	                                  : locks_check_limits(locks, lock, wanted, waits);

	if (status != LOCK_DONE)
		return status;
	claim = claim_new(locks, slot_find_free(locks), wanted);
	if (!claim)
		return LOCK_FULL;
	claim->turn.arrival = ++locks->arrival;
	claim->turn.since = locks->now;
	if (waits)
		claim_record(locks, claim);
	else
		claim_grant(locks, claim);
	return LOCK_DONE;
}

enum lock_status locks_release(struct locks *locks, const struct turn *wanted)
{
	struct claim *claim = claim_find(lock_find(locks, wanted->name), wanted);

	/* Without a ticket, nothing says that a waiting turn is the sender's own. */
	if (!claim || (wanted->ticket == 0 && !claim->turn.held))
		return LOCK_NOT_FOUND;

	/* One who repeats its requests releases a wait only when it has stopped listening. */
	bool listens = !claim->turn.held && !claim->turn.repeats;

	lock_advance(locks, claim_drop(locks, claim, listens ? LOCK_CANCELLED : LOCK_DONE));
	return LOCK_DONE;
}

/* A waiter that is adrift could not hear of it, and would only ask again. */
static bool claim_is_cancelled_by(const struct claim *claim, const struct turn *wanted)
{
	return !claim->turn.held && !claim->adrift &&
	       claim->turn.asker.connection == wanted->asker.connection &&
	       (wanted->ticket == 0 || claim->turn.ticket == wanted->ticket);
}

enum lock_status locks_cancel(struct locks *locks, const struct turn *wanted)
{
	struct lock *lock = lock_find(locks, wanted->name);
	enum lock_status status = LOCK_NOT_FOUND;

	if (!lock)
		return status;

	/* The first claim is held or adrift, so the lock outlasts this loop. */
	list_for_each(claim, &lock->queue, struct claim, queue_link) {
		if (claim_is_cancelled_by(claim, wanted)) {
			claim_drop(locks, claim, LOCK_CANCELLED);
			status = LOCK_DONE;
		}
	}
	lock_advance(locks, lock);
	return status;
}

void locks_end(struct locks *locks, uint64_t connection)
{
	struct owner *owner = table_find(&locks->owners, struct owner, table_key(connection));

	if (!owner)
		return;

	/* None of its claims may be granted as the others go. */
	list_for_each(claim, &owner->claims, struct claim, owner_link)
		claim->adrift = true;
	for (bool last = false; !last;) {
		struct claim *claim = list_first(&owner->claims, struct claim, owner_link);

		last = claim->owner_link.next == &owner->claims;
		lock_advance(locks, claim_drop(locks, claim, LOCK_DONE));
	}
}

uint64_t locks_next_deadline(const struct locks *locks)
{
	const struct claim *first = list_first(&locks->timed, struct claim, timed_link);

	return first ? MIN(first->turn.deadline, locks->adrift_until) : locks->adrift_until;
}

void locks_expire(struct locks *locks)
{
	struct claim *claim;

	while ((claim = list_first(&locks->timed, struct claim, timed_link)) &&
	       claim->turn.deadline <= locks->now)
		lock_advance(locks, claim_drop(locks, claim, LOCK_TIMED_OUT));
	if (locks->adrift_until > locks->now)
		return;
	locks->adrift_until = NEVER;
	for (uint32_t slot = 0; slot < locks->slot_count; slot++) {
		claim = locks->slots[slot];
		if (claim && claim->adrift)
			lock_advance(locks, claim_drop(locks, claim, LOCK_ASK_AGAIN));
	}
}

int locks_restore(struct locks *locks, uint32_t slot, const struct turn *turn)
{
	const struct lock *lock = lock_find(locks, turn->name);

	if (turn->arrival <= locks->arrival ||
	    (turn->held && !lock_admits_newcomer(lock, turn->shared)))
		return -EBADMSG;

	struct claim *claim = claim_new(locks, slot, turn);

	if (!claim)
		return -ENOMEM;
	claim->told = turn->held;
	locks->arrival = turn->arrival;
	return 0;
}

/*
 * One who repeats may have given up while it could not reach us, so it has to show that it still
 * waits. Other holders hear of their grant again, if they can tell it from a later one.
 */
static void claim_resume(struct locks *locks, struct claim *claim)
{
	const struct turn *turn = &claim->turn;

	if (turn->repeats && !claim->told) {
		claim->adrift = true;
		locks->adrift_until = locks->now + LOCKS_ADRIFT_MS * MILLISECOND;
	} else if (turn->held && !turn->repeats &&
	           (!claim->told || turn->ticket != 0 || turn->asker.call != 0)) {
		claim_send_grant(locks, claim);
	}
}

void locks_resume(struct locks *locks)
{
	for (uint32_t slot = 0; slot < locks->slot_count; slot++)
		if (locks->slots[slot])
			claim_resume(locks, locks->slots[slot]);

	/* A kill may have come between a release and the grants that were to follow. */
	for (uint32_t slot = 0; slot < locks->slot_count; slot++)
		if (locks->slots[slot])
			lock_advance(locks, locks->slots[slot]->lock);
}
