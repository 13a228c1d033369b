#include "services/names/reply_cache.h"

static struct table_key cached_reply_key(const struct user *user, uint64_t connection, uint64_t id)
{
	return (struct table_key){ { (uint64_t)user->site << 32 | user->uid, connection, id } };
}

static void cached_reply_charge(struct cached_reply *cached, unsigned quota)
{
	cached->quota = quota;
	list_append(&cached->account->user->objects[quota], &cached->user_node);
	account_charge(cached->account, quota, 1);
}

static void cached_reply_refund(struct cached_reply *cached)
{
	list_remove(&cached->user_node);
	account_refund(cached->account, cached->quota, 1);
}

static void cached_reply_free(struct cached_reply *cached)
{
	list_remove(&cached->change_node);
	account_clear(&cached->account);
	free(cached);
}

void reply_cache_init(struct reply_cache *cache)
{
	*cache = (struct reply_cache){ 0 };
	list_init(&cache->added);
	list_init(&cache->discarded);
}

void reply_cache_free(struct reply_cache *cache)
{
	table_for_each(cached, &cache->table, struct cached_reply)
		reply_cache_discard(cache, cached);
	reply_cache_commit(cache);
}

struct cached_reply *reply_cache_find(const struct reply_cache *cache, const struct user *user,
                                      uint64_t connection, uint64_t id)
{
	return table_find(&cache->table, struct cached_reply,
	                  cached_reply_key(user, connection, id));
}

struct cached_reply *reply_cache_put(struct reply_cache *cache, struct account *account,
                                     const struct reply_summary *summary)
{
	const struct user *user = account->user;
	struct cached_reply *former =
		reply_cache_find(cache, user, summary->connection, summary->id);
	struct cached_reply *cached = calloc(1, sizeof(*cached));

	if (former)
		reply_cache_discard(cache, former);
	if (!cached || table_add(&cache->table, &cached->entry,
	                         cached_reply_key(user, summary->connection, summary->id)) < 0) {
		free(cached);
		return NULL;
	}
	cached->summary = *summary;
	cached->account = account_reference(account);
	cached_reply_charge(cached, QUOTA_RECENT_REPLIES);
	list_append(&cache->added, &cached->change_node);
	cache->last_sequence = MAX(cache->last_sequence, summary->sequence);
	return cached;
}

void reply_cache_discard(struct reply_cache *cache, struct cached_reply *cached)
{
	table_remove(&cache->table, &cached->entry);
	cached_reply_refund(cached);
	if (list_linked(&cached->change_node)) /* never saved */
		cached_reply_free(cached);
	else
		list_append(&cache->discarded, &cached->change_node);
}

static struct cached_reply *oldest_of(struct user *user, unsigned quota)
{
	return list_first(&user->objects[quota], struct cached_reply, user_node);
}

static void reply_cache_evict(struct reply_cache *cache, struct user *user)
{
	struct cached_reply *oldest = oldest_of(user, QUOTA_RECENT_REPLIES);

	if (oldest->account->quotas[QUOTA_RECENT_REPLIES].used > REPLY_CACHE_SPARED_PER_PROCESS) {
		reply_cache_discard(cache, oldest);
		return;
	}
	cached_reply_refund(oldest);
	cached_reply_charge(oldest, QUOTA_SPARED_REPLIES);
	if (user->quotas[QUOTA_SPARED_REPLIES].used > REPLY_CACHE_SPARED_PER_USER)
		reply_cache_discard(cache, oldest_of(user, QUOTA_SPARED_REPLIES));
}

void reply_cache_trim(struct reply_cache *cache, struct user *user)
{
	if (user->quotas[QUOTA_RECENT_REPLIES].used > REPLY_CACHE_PER_USER)
		reply_cache_evict(cache, user);
	if (table_count(&cache->table) > REPLY_CACHE_TOTAL)
		reply_cache_discard(cache, table_first(&cache->table, struct cached_reply));
}

void reply_cache_commit(struct reply_cache *cache)
{
	struct cached_reply *added;

	list_for_each(cached, &cache->discarded, struct cached_reply, change_node)
		cached_reply_free(cached);
	while ((added = list_shift(&cache->added, struct cached_reply, change_node)))
		reply_cache_trim(cache, added->account->user);
}

void reply_cache_roll_back(struct reply_cache *cache)
{
	list_for_each(cached, &cache->added, struct cached_reply, change_node)
		reply_cache_discard(cache, cached);
}
