#include "services/locks/turn.h"

#include <search.h>
#include <stdlib.h>

#include "util/array.h"
#include "util/invariant.h"

static int name_compare(const void *first, const void *second)
{
	return strcmp(first, second);
}

struct lock *turn_find_lock(const struct locks *locks, const char *name)
{
	struct lock **node = tfind(name, &locks->by_name, name_compare);

	return node ? *node : NULL;
}

static struct lock *lock_get(struct locks *locks, const struct turn_state *state)
{
	struct lock *lock = turn_find_lock(locks, state->name);

	if (lock)
		return lock;
	lock = calloc(1, sizeof(*lock));
	if (!lock)
		return NULL;
	memcpy(lock->name, state->name, sizeof(lock->name));
	list_init(&lock->queue);
	lock->last_holder = &lock->queue;
	if (tsearch(lock, &locks->by_name, name_compare))
		return lock;
	free(lock);
	return NULL;
}

/* Frees `lock` and returns NULL if it has no turns. Otherwise returns `lock`. */
static struct lock *lock_put(struct locks *locks, struct lock *lock)
{
	if (!lock || lock->length > 0)
		return lock;
	invariant(list_empty(&lock->queue));
	tdelete(lock, &locks->by_name, name_compare);
	free(lock);
	return NULL;
}

struct account *turn_get_account(struct locks *locks, const struct asker *asker)
{
	return account_get(&locks->accounts, (struct dgram_stamp){ .connection = asker->connection,
	                                                           .uid = asker->uid,
	                                                           .pid = asker->pid });
}

static struct owner *owner_get(struct locks *locks, const struct asker *asker)
{
	struct owner *owner =
		table_find(&locks->owners, struct owner, table_key(asker->connection));

	if (owner)
		return owner;

	AUTO_ACCOUNT struct account *account = turn_get_account(locks, asker);

	owner = account ? calloc(1, sizeof(*owner)) : NULL;
	if (!owner || table_add(&locks->owners, &owner->entry, table_key(asker->connection)) < 0) {
		free(owner);
		return NULL;
	}
	owner->account = account_reference(account);
	list_init(&owner->turns);
	return owner;
}

static void owner_free(struct locks *locks, struct owner *owner)
{
	table_remove(&locks->owners, &owner->entry);
	account_clear(&owner->account);
	free(owner);
}

uint32_t turn_find_slot(struct locks *locks)
{
	while (locks->first_free < locks->slot_count && locks->slots[locks->first_free])
		locks->first_free++;
	return locks->first_free;
}

static bool slots_reserve(struct locks *locks, uint32_t slot)
{
	size_t first_new = locks->slot_count;

	if (array_reserve(&locks->slots, &locks->slot_count, slot + 1) < 0)
		return false;
	for (size_t i = first_new; i < locks->slot_count; i++)
		locks->slots[i] = NULL;
	return true;
}

struct turn *turn_new(struct locks *locks, uint32_t slot, const struct turn_state *state)
{
	struct turn *turn = slots_reserve(locks, slot) ? malloc(sizeof(*turn)) : NULL;
	struct lock *lock = turn ? lock_get(locks, state) : NULL;
	struct owner *owner = lock ? owner_get(locks, &state->asker) : NULL;

	if (!owner) {
		lock_put(locks, lock);
		free(turn);
		return NULL;
	}
	invariant(slot < LOCKS_TURNS_MAX && !locks->slots[slot]);
	invariant(!state->held || lock->last_holder == lock->queue.previous);
	*turn = (struct turn){ .state = *state, .slot = slot, .lock = lock, .owner = owner };
	locks->slots[slot] = turn;
	list_append(&lock->queue, &turn->queue_node);
	lock->length++;
	if (state->held)
		lock->last_holder = &turn->queue_node;
	list_append(&owner->turns, &turn->owner_node);
	account_charge(owner->account, QUOTA_TURNS, 1);
	if (!state->held)
		account_charge(owner->account, QUOTA_WAITING_TURNS, 1);
	list_init(&turn->timed_node);
	turn_set_deadline(locks, turn, state->deadline);
	return turn;
}

struct lock *turn_free(struct locks *locks, struct turn *turn)
{
	struct lock *lock = turn->lock;
	struct owner *owner = turn->owner;

	locks->slots[turn->slot] = NULL;
	locks->first_free = MIN(locks->first_free, turn->slot);
	list_remove(&turn->timed_node);
	if (lock->last_holder == &turn->queue_node)
		lock->last_holder = turn->queue_node.previous;
	list_remove(&turn->queue_node);
	lock->length--;
	list_remove(&turn->owner_node);
	account_refund(owner->account, QUOTA_TURNS, 1);
	if (!turn->state.held)
		account_refund(owner->account, QUOTA_WAITING_TURNS, 1);
	if (list_empty(&owner->turns))
		owner_free(locks, owner);
	free(turn);
	return lock_put(locks, lock);
}

/* A new deadline is usually the latest, so the search for its place starts at the end. */
void turn_set_deadline(struct locks *locks, struct turn *turn, uint64_t deadline)
{
	struct list *next = &locks->timed;

	turn->state.deadline = deadline;
	list_remove(&turn->timed_node);
	if (deadline == NEVER || turn->state.held)
		return;
	while (next->previous != &locks->timed &&
	       container_of(next->previous, struct turn, timed_node)->state.deadline > deadline)
		next = next->previous;
	list_append(next, &turn->timed_node);
}

void turn_set_held(struct turn *turn)
{
	invariant(!turn->state.held && turn->lock->last_holder->next == &turn->queue_node);
	turn->state.held = true;
	turn->lock->last_holder = &turn->queue_node;
	account_refund(turn->owner->account, QUOTA_WAITING_TURNS, 1);
	list_remove(&turn->timed_node);
}
