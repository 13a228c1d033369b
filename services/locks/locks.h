/*
 * The lock table: plain data, with no I/O and no clock of its own.
 *
 * A claim is one turn at one lock. These hold between calls:
 * - A lock is its queue of claims in order of arrival, and exists only while that has any.
 * - The holders are the front of the queue: one exclusive claim, or shared ones.
 * - The first waiter cannot join the holders, or it is adrift.
 * Every change is recorded before anybody is told of it, and in such an order that the first two
 * rules hold for the records after each single one.
 */
#pragma once

#include "protocol/services/locks.h"
#include "util/clock.h"
#include "util/list.h"
#include "util/table.h"

#define LOCKS_CLAIMS_MAX 524288
#define LOCKS_USER_CLAIMS_MAX 131072
#define LOCKS_USER_WAITS_MAX 4096
#define LOCKS_QUEUE_MAX 16384   /* claims on one lock */
#define LOCKS_WRITERS_ROOM 4096 /* beyond that, so that readers cannot keep writers out */
#define LOCKS_ADRIFT_MS 2000    /* how long a waiter that a restart cut off keeps its place */

/* Who asked, and where the answer goes. */
struct asker {
	uint64_t connection;
	uint32_t uid;
	uint32_t pid;
	struct dgram_address address;
	uint32_t call; /* 0 if the request was a plain datagram */
};

/* All of a claim that outlives the service. */
struct turn {
	char name[DGRAM_LOCK_NAME_MAX + 1];
	struct asker asker;
	uint64_t ticket;
	uint64_t arrival; /* orders the queue */
	uint64_t token;   /* until it is held, the latest one granted to anybody */
	uint64_t since;
	uint64_t deadline;
	bool held;
	bool shared;
	bool repeats;
};

struct claim {
	struct turn turn;
	uint32_t slot;
	bool told;   /* its grant has been sent, or may have been */
	bool adrift; /* it gets nothing until it asks again */
	struct lock *lock;
	struct owner *owner;
	struct list queue_link;
	struct list owner_link;
	struct list timed_link;
};

struct lock {
	char name[DGRAM_LOCK_NAME_MAX + 1]; /* first, so that a lock is its own key */
	struct list queue;
	struct list *last_holder; /* its link, or `queue` itself if nobody holds the lock */
	uint32_t length;
};

/* A connection that has claims. */
struct owner {
	struct table_entry entry;
	struct list claims;
	struct account *account;
};

struct locks {
	/* Set by the user of the table, after locks_init(). None may call back into it. */
	int (*reserve)(struct locks *locks, uint32_t slot); /* makes room to record, or -errno */
	void (*record)(struct locks *locks, uint32_t slot, const struct turn *turn); /* or NULL */
	bool (*send)(struct locks *locks, const struct asker *asker,
	             const struct lock_datagram *reply); /* false if it surely did not leave */
	uint64_t now;
	uint64_t token; /* the latest */
	uint32_t user_claims_max;

	void *by_name; /* a tsearch() tree, since clients choose the names */
	struct table owners;
	struct table accounts;
	struct list timed; /* waiters with a deadline, soonest first */
	struct claim **slots;
	uint32_t slot_count;
	uint32_t first_free; /* no slot below this is free */
	uint64_t arrival;    /* the latest */
	uint64_t adrift_until;
};

void locks_init(struct locks *locks);

/* Frees the memory. It records nothing and tells nobody. */
void locks_destroy(struct locks *locks);

/* Puts a recorded turn back, in order of arrival. -EBADMSG: it would break a rule. */
int locks_restore(struct locks *locks, uint32_t slot, const struct turn *turn);

/* Carries on after a restart, in which calls were cut off and replies may have been lost. */
void locks_resume(struct locks *locks);

/* A connection has ended. */
void locks_end(struct locks *locks, uint64_t connection);

/* When there will be something to expire, or NEVER. */
uint64_t locks_next_deadline(const struct locks *locks);
void locks_expire(struct locks *locks);

/*
 * The three requests. Each returns its status, which it leaves to the caller to send. The one
 * exception is a take that returns LOCK_DONE: the table sends the grant, at once or later.
 */
enum lock_status locks_take(struct locks *locks, const struct turn *wanted);
enum lock_status locks_release(struct locks *locks, const struct turn *wanted);
enum lock_status locks_cancel(struct locks *locks, const struct turn *wanted);

/* A reply with a status, and the words for it. */
struct lock_datagram locks_reply(uint8_t operation, uint64_t ticket, enum lock_status status);
