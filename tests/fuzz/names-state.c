/* The name service's database: written by the service, damaged, opened, and used. */
#include "tests/fuzz/parts/names_clients.h"

#define STEPS_MAX 32

static struct store *store;

static int service_start(void)
{
	store = NULL;
	return store_open(&store, fuzz_directory(), names_clients_start(&store));
}

static void service_stop(void)
{
	names_clients_finish();
	store_close(store);
}

void fuzz_one(struct reader *input)
{
	assert_int_equal(service_start(), 0);
	names_clients_play(input, fuzz_below(input, STEPS_MAX));

	uint32_t digest = names_clients_digest();

	service_stop();

	AUTO_BLOB struct blob file = blob_load("names.db");
	bool damaged = fuzz_damage(input, &file);

	blob_store("names.db", file);
	if (service_start() == 0) {
		assert_true(damaged || names_clients_digest() == digest);
		names_clients_play(input, STEPS_MAX);
	} else {
		AUTO_BLOB struct blob refused = blob_load("names.db");

		assert_true(damaged);
		assert_int_equal(refused.size, file.size);
		assert_memory_equal(refused.bytes, file.bytes, file.size);
	}
	service_stop();
}
