/* The name service's requests. */
#include "tests/fuzz/names_clients.h"

void fuzz_one(struct reader *input)
{
	struct store *no_store = NULL;
	const struct desk *desk = askers_start(&no_store);

	askers_play(input, SIZE_MAX);
	askers_digest();
	assert_true(desk->registry.count <= desk->limits.names.total);
	assert_true(desk->waiters.count <= desk->limits.waits.total);
	askers_finish();
}
