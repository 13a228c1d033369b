#include "services/locks/turn.h"

#include <search.h>
#include <stdlib.h>

static int name_compare(const void *first, const void *second)
{
	return strcmp(first, second);
}

struct lock *lock_find(const struct locks *locks, const char *name)
{
	struct lock **node = tfind(name, &locks->by_name, name_compare);

	return node ? *node : NULL;
}

static struct lock *lock_get(struct locks *locks, const struct turn *turn)
{
	struct lock *lock = lock_find(locks, turn->name);

	if (lock)
		return lock;
	lock = calloc(1, sizeof(*lock));
	if (!lock)
		return NULL;
	memcpy(lock->name, turn->name, sizeof(lock->name));
	list_init(&lock->queue);
	lock->last_holder = &lock->queue;
	if (tsearch(lock, &locks->by_name, name_compare))
		return lock;
	free(lock);
	return NULL;
}

/* Frees a lock that has no claims, and returns any other. */
static struct lock *lock_put(struct locks *locks, struct lock *lock)
{
	if (!lock || lock->length > 0)
		return lock;
	tdelete(lock, &locks->by_name, name_compare);
	free(lock);
	return NULL;
}

/* Adds a zeroed item whose first member is its entry, or returns NULL. */
static void *item_new(struct table *table, uint64_t key, size_t size)
{
	struct table_entry *entry = calloc(1, size);

	if (entry && table_add(table, entry, table_key(key)) == 0)
		return entry;
	free(entry);
	return NULL;
}

static void item_free(struct table *table, struct table_entry *entry)
{
	table_remove(table, entry);
	free(entry);
}

struct account *account_find(const struct locks *locks, uint32_t uid)
{
	return table_find(&locks->accounts, struct account, table_key(uid));
}

static void account_put(struct locks *locks, struct account *account)
{
	if (account && account->claims == 0)
		item_free(&locks->accounts, &account->entry);
}

static struct owner *owner_get(struct locks *locks, const struct asker *asker)
{
	struct owner *owner =
		table_find(&locks->owners, struct owner, table_key(asker->connection));

	if (owner)
		return owner;

	struct account *account = account_find(locks, asker->uid);

	if (!account)
		account = item_new(&locks->accounts, asker->uid, sizeof(*account));
	owner = account ? item_new(&locks->owners, asker->connection, sizeof(*owner)) : NULL;
	if (!owner) {
		account_put(locks, account);
		return NULL;
	}
	owner->account = account;
	list_init(&owner->claims);
	return owner;
}

uint32_t slot_find_free(struct locks *locks)
{
	while (locks->first_free < locks->slot_count && locks->slots[locks->first_free])
		locks->first_free++;
	return locks->first_free;
}

static bool slots_reach(struct locks *locks, uint32_t slot)
{
	if (slot < locks->slot_count)
		return true;

	uint32_t count = MIN(2 * slot + 16, LOCKS_CLAIMS_MAX);
	struct claim **slots = reallocarray(locks->slots, count, sizeof(struct claim *));

	if (!slots)
		return false;
	while (locks->slot_count < count)
		slots[locks->slot_count++] = NULL;
	locks->slots = slots;
	return true;
}

struct claim *claim_new(struct locks *locks, uint32_t slot, const struct turn *turn)
{
	struct claim *claim = slots_reach(locks, slot) ? malloc(sizeof(*claim)) : NULL;
	struct lock *lock = claim ? lock_get(locks, turn) : NULL;
	struct owner *owner = lock ? owner_get(locks, &turn->asker) : NULL;

	if (!owner) {
		lock_put(locks, lock);
		free(claim);
		return NULL;
	}
	*claim = (struct claim){ .turn = *turn, .slot = slot, .lock = lock, .owner = owner };
	locks->slots[slot] = claim;
	list_append(&lock->queue, &claim->queue_link);
	lock->length++;
	if (turn->held)
		lock->last_holder = &claim->queue_link;
	list_append(&owner->claims, &claim->owner_link);
	owner->account->claims++;
	owner->account->waits += !turn->held;
	list_init(&claim->timed_link);
	claim_set_deadline(locks, claim, turn->deadline);
	return claim;
}

struct lock *claim_free(struct locks *locks, struct claim *claim)
{
	struct lock *lock = claim->lock;
	struct owner *owner = claim->owner;

	locks->slots[claim->slot] = NULL;
	locks->first_free = MIN(locks->first_free, claim->slot);
	list_remove(&claim->timed_link);
	if (lock->last_holder == &claim->queue_link)
		lock->last_holder = claim->queue_link.previous;
	list_remove(&claim->queue_link);
	lock->length--;
	list_remove(&claim->owner_link);
	owner->account->claims--;
	owner->account->waits -= !claim->turn.held;
	account_put(locks, owner->account);
	if (list_empty(&owner->claims))
		item_free(&locks->owners, &owner->entry);
	free(claim);
	return lock_put(locks, lock);
}

/* A new deadline is usually the latest, so the search for its place starts at the end. */
void claim_set_deadline(struct locks *locks, struct claim *claim, uint64_t deadline)
{
	struct list *next = &locks->timed;

	claim->turn.deadline = deadline;
	list_remove(&claim->timed_link);
	if (deadline == NEVER || claim->turn.held)
		return;
	while (next->previous != &locks->timed &&
	       container_of(next->previous, struct claim, timed_link)->turn.deadline > deadline)
		next = next->previous;
	list_append(next, &claim->timed_link);
}

void claim_set_held(struct claim *claim)
{
	claim->turn.held = true;
	claim->lock->last_holder = &claim->queue_link;
	claim->owner->account->waits--;
	list_remove(&claim->timed_link);
}
