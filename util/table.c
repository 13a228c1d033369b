#include "util/table.h"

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

static int table_hash_in(struct table *table, struct table_entry *entry)
{
	unsigned hash = table_hash(table, &entry->key);

	HASH_ADD_BYHASHVALUE(hh, table->first, key, sizeof(entry->key), hash, entry);
	return entry->hh.tbl ? 0 : -ENOMEM;
}

int table_add(struct table *table, struct table_entry *entry, struct table_key key)
{
	struct table_entry *lone = table_lone(table);

	*entry = (struct table_entry){ .key = key };
	if (!table->first) {
		table->first = entry;
		return 0;
	}
	if (lone) {
		table->first = NULL;
		if (table_hash_in(table, lone) < 0) {
			table->first = lone;
			return -ENOMEM;
		}
	}
	if (table_hash_in(table, entry) < 0) {
		/* There is no memory for more buckets, so a chain gets longer instead. */
		table->first->hh.tbl->noexpand = true;
		table_hash_in(table, entry);
		table->first->hh.tbl->noexpand = false;
	}
	return 0;
}

void table_remove(struct table *table, struct table_entry *entry)
{
	if (table->recent == entry)
		table->recent = NULL;
	if (table_lone(table))
		table->first = NULL;
	else
		HASH_DELETE(hh, table->first, entry);
}

struct table_entry *table_search(const struct table *table, uint64_t first, uint64_t second,
                                 uint64_t third)
{
	const struct table_key key = { { first, second, third } };
	struct table_entry *found = table->first;

	if (!found || table_lone(table))
		return found && table_key_equal(found->key, key) ? found : NULL;

	unsigned hash = table_hash(table, &key);

	HASH_FIND_BYHASHVALUE(hh, table->first, &key, sizeof(key), hash, found);
	return found;
}
