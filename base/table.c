#include "base/table.h"

#include <errno.h>

/*
 * Clients choose many of the keys. The table's address, which the kernel randomises, goes into the
 * hash so that they cannot choose keys that collide.
 */
static unsigned table_hash(const struct table *table, const struct table_key *key)
{
	const uint64_t golden = UINT64_C(0x9e3779b97f4a7c15);
	uint64_t hash = (uintptr_t)table * golden;

	for (size_t i = 0; i < ARRAY_SIZE(key->words); i++) {
		hash = (hash ^ key->words[i]) * golden;
		hash ^= hash >> 32;
	}
	return (unsigned)(hash * golden >> 32);
}

int table_add(struct table *table, struct table_entry *entry, struct table_key key)
{
	unsigned hash = table_hash(table, &key);

	entry->key = key;
	HASH_ADD_BYHASHVALUE(hh, table->first, key, sizeof(entry->key), hash, entry);
	return entry->hh.tbl ? 0 : -ENOMEM;
}

void table_remove(struct table *table, struct table_entry *entry)
{
	if (table->recent == entry)
		table->recent = NULL;
	HASH_DELETE(hh, table->first, entry);
}

struct table_entry *table_search(const struct table *table, uint64_t first, uint64_t second,
                                 uint64_t third)
{
	const struct table_key key = { { first, second, third } };
	unsigned hash = table_hash(table, &key);
	struct table_entry *found;

	HASH_FIND_BYHASHVALUE(hh, table->first, &key, sizeof(key), hash, found);
	return found;
}
