/* The broker's engine, short of memory, with the fuzzer's clients and its link between two sites.
 */
#include <stdio.h>

#include "tests/allocation/sweep.h"
#include "tests/fuzz/parts/actors.h"
#include "tests/fuzz/parts/steps.h"

#define INPUTS 8
#define INPUT_SIZE 400
#define TABLE_ENTRIES 2000

static uint8_t bytes[INPUT_SIZE];

void fuzz_one(struct reader *input)
{
	actors_start(read_u8(input));
	shortage_enter();
	actors_play(input, SIZE_MAX, true);
	actors_finish();
	shortage_leave();
}

static void play(void)
{
	struct reader input = reader_over(bytes, sizeof(bytes));

	fuzz_one(&input);
}

static void sweep_inputs(void)
{
	world.short_of_memory = true;
	for (int i = 0; i < INPUTS; i++) {
		for (size_t j = 0; j < sizeof(bytes); j++)
			bytes[j] = (uint8_t)random_next();
		SWEEP(play, .least = 10, .library = true);
	}
}

/* The broker relies on this when it moves descriptors from their sender to their datagram. */
static void change_keys(void)
{
	static struct table_entry entries[TABLE_ENTRIES];
	struct table table = { 0 };

	for (size_t i = 0; i < TABLE_ENTRIES; i++) {
		if (SHORT(table_add(&table, &entries[i], table_key(TABLE_ENTRIES))) < 0) {
			assert_int_equal(table_count(&table), 1);
			break;
		}
		table_remove(&table, &entries[i]);
		assert_int_equal(SHORT(table_add(&table, &entries[i], table_key(i))), 0);
	}
	for (size_t i = 0; table.first; i++) {
		assert_ptr_equal(table_lookup(&table, table_key(i)), &entries[i]);
		table_remove(&table, &entries[i]);
	}
}

TEST(a_table_without_memory_for_more_buckets_still_takes_entries, .no_bus = true)
{
	SWEEP(change_keys, .least = 3, .library = true);
}

/* In a child, since a reload that fails is logged. */
TEST(the_counters_add_up_and_every_charge_is_refunded, .no_bus = true)
{
	fputs(process_out(process_succeed(LAUNCH(.function = sweep_inputs))), stdout);
}
