/* The hash table against an array, around the sizes at which it gains and loses its buckets. */
#include "util/table.h"
#include "tests/rig/rig.h"

#define KEYS 4

struct item {
	struct table_entry entry;
	unsigned added_at; /* 0 while it is not in the table */
};

static struct item items[KEYS];
static struct table table;

static void table_check(void)
{
	const struct item *last = NULL;
	size_t present = 0, walked = 0;

	for (size_t key = 0; key < KEYS; key++) {
		const struct item *expected = items[key].added_at ? &items[key] : NULL;

		assert_ptr_equal(table_find(&table, struct item, table_key(key)), expected);
		assert_ptr_equal(table_recall(&table, struct item, table_key(key)), expected);
		present += expected != NULL;
	}
	table_for_each(item, &table, struct item) {
		assert_true(item->added_at > (last ? last->added_at : 0));
		last = item;
		walked++;
	}
	assert_int_equal(walked, present);
	assert_int_equal(table_count(&table), present);
	assert_ptr_equal(table_last(&table, struct item), last);
}

TEST(it_finds_counts_and_walks_what_was_added_and_not_removed, .no_bus = true)
{
	for (unsigned step = 1; step <= 2000; step++) {
		uint64_t key = random_below(KEYS);
		struct item *item = &items[key];

		if (item->added_at)
			table_remove(&table, &item->entry);
		else
			assert_int_equal(table_add(&table, &item->entry, table_key(key)), 0);
		item->added_at = item->added_at ? 0 : step;
		table_check();
	}
	table_for_each(item, &table, struct item)
		table_remove(&table, &item->entry);
	assert_int_equal(table_count(&table), 0);
}
