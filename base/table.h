/*
 * An intrusive hash table keyed by a pair of numbers: uthash, with its macros expanded once.
 * A zeroed table is empty, an empty one holds no memory, and a walk goes from oldest to newest.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/macros.h"

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

struct table_entry {
	uint64_t key[2];
	UT_hash_handle hh;
};

struct table {
	struct table_entry *first;
};

/* Adds an entry under a key that is not in the table. Returns 0 or -ENOMEM. */
INTERNAL int table_add(struct table *table, struct table_entry *entry, uint64_t key,
                       uint64_t subkey);
INTERNAL void table_remove(struct table *table, struct table_entry *entry);
INTERNAL struct table_entry *table_lookup(const struct table *table, uint64_t key, uint64_t subkey);

static inline size_t table_count(const struct table *table)
{
	return HASH_COUNT(table->first);
}

static inline void *table_item(void *entry, size_t offset)
{
	return entry ? (char *)entry - offset : NULL;
}

/* These give the item whose `entry` member is in the table, or NULL. */
#define table_find(table, type, key, subkey) \
	((type *)table_item(table_lookup(table, key, subkey), offsetof(type, entry)))
#define table_first(table, type) ((type *)table_item((table)->first, offsetof(type, entry)))

/* Visits each item. The body may remove the current one, and no other. */
#define table_for_each(item, table, type)                                                          \
	for (type *item = table_first(table, type), *item##_next;                                  \
	     item && (item##_next = table_item(item->entry.hh.next, offsetof(type, entry)), true); \
	     item = item##_next)
