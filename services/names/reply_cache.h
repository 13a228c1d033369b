/*
 * The replies to recent changes, so that a repeated request gets the same reply and does nothing.
 *
 * A cached reply is saved in one transaction with its change. To bring the disk up to date, delete
 * `discarded` and write `added`.
 *
 * A user who has too many recent replies evicts that user's own oldest. If that is one of the last
 * few of its process, it is spared: it moves to a second list, which a busy process cannot flush.
 */
#pragma once

#include "services/names/owners.h"

#define REPLY_CACHE_PER_USER 8192 /* twice a user's default limit on calls */
#define REPLY_CACHE_SPARED_PER_USER 1024
#define REPLY_CACHE_SPARED_PER_PROCESS 32
#define REPLY_CACHE_TOTAL 131072

struct reply_summary {
	uint64_t sequence; /* grows with each reply that is cached */
	uint64_t connection, id;
	uint64_t digest; /* of the request */
	uint64_t count;
	uint8_t status;
};

struct cached_reply {
	struct table_entry entry;
	struct reply_summary summary;
	struct account *account;
	unsigned quota; /* QUOTA_RECENT_REPLIES or QUOTA_SPARED_REPLIES */
	struct list user_node;
	struct list change_node; /* in `added` or `discarded`, or in neither */
};

struct reply_cache {
	struct table table; /* oldest first */
	uint64_t last_sequence;
	struct list added, discarded;
};

void reply_cache_init(struct reply_cache *cache);
void reply_cache_free(struct reply_cache *cache);

struct cached_reply *reply_cache_find(const struct reply_cache *cache, const struct user *user,
                                      uint64_t connection, uint64_t id);

/* Adds a reply, replacing any with that connection and id. Returns NULL for lack of memory. */
struct cached_reply *reply_cache_put(struct reply_cache *cache, struct account *account,
                                     const struct reply_summary *summary);

/* Removes a reply. Rolling back does not restore it. */
void reply_cache_discard(struct reply_cache *cache, struct cached_reply *cached);

/* Call once for each reply added. Evicts the oldest if `user`, or the cache, has too many. */
void reply_cache_trim(struct reply_cache *cache, struct user *user);

static inline bool reply_cache_changed(const struct reply_cache *cache)
{
	return !list_empty(&cache->added);
}

/* Committing also trims. */
void reply_cache_commit(struct reply_cache *cache);
void reply_cache_roll_back(struct reply_cache *cache);
