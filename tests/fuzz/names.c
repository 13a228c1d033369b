/* The name service's requests. */
#include "tests/fuzz/parts/names_clients.h"

void fuzz_one(struct reader *input)
{
	struct store *no_store = NULL;
	const struct engine *engine = names_clients_start(&no_store);

	names_clients_play(input, SIZE_MAX);
	names_clients_digest();
	assert_true(engine->registry.count <= engine->limits.names.total);
	assert_true(engine->waiters.count <= engine->limits.waits.total);
	names_clients_finish();
}
