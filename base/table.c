#include "base/table.h"

#include <errno.h>

/*
 * Clients choose many of the keys. The table's address, which the kernel randomises, goes into the
 * hash so that they cannot choose keys that collide.
 */
static unsigned table_hash(const struct table *table, const uint64_t key[2])
{
	const uint64_t golden = UINT64_C(0x9e3779b97f4a7c15);
	uint64_t hash = (uintptr_t)table * golden;

	for (size_t i = 0; i < 2; i++) {
		hash = (hash ^ key[i]) * golden;
		hash ^= hash >> 32;
	}
	return (unsigned)(hash * golden >> 32);
}

int table_add(struct table *table, struct table_entry *entry, uint64_t key, uint64_t subkey)
{
	entry->key[0] = key;
	entry->key[1] = subkey;

	unsigned hash = table_hash(table, entry->key);

	HASH_ADD_BYHASHVALUE(hh, table->first, key, sizeof(entry->key), hash, entry);
	return entry->hh.tbl ? 0 : -ENOMEM;
}

void table_remove(struct table *table, struct table_entry *entry)
{
	HASH_DELETE(hh, table->first, entry);
}

struct table_entry *table_lookup(const struct table *table, uint64_t key, uint64_t subkey)
{
	const uint64_t wanted[2] = { key, subkey };
	unsigned hash = table_hash(table, wanted);
	struct table_entry *found;

	HASH_FIND_BYHASHVALUE(hh, table->first, wanted, sizeof(wanted), hash, found);
	return found;
}
