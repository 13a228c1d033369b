/* Stands in for libFuzzer among the ordinary tests, so that no target can rot. */
#include "tests/fuzz/fuzz.h"

#define INPUTS_LEAST 20
#define INPUTS_MOST 1000
#define INPUT_SIZE_MAX 2048
#define BUDGET_MS 400

static void inputs_run(void)
{
	uint64_t deadline = deadline_after(BUDGET_MS);
	uint8_t bytes[INPUT_SIZE_MAX];

	for (int i = 0; i < INPUTS_LEAST || (i < INPUTS_MOST && clock_now() < deadline); i++) {
		size_t size = random_below(INPUT_SIZE_MAX >> random_below(6));

		for (size_t j = 0; j < size; j++)
			bytes[j] = (uint8_t)random_next();
		LLVMFuzzerTestOneInput(bytes, size);
	}
}

/* In a child, since a target logs much and keeps its descriptors for good. */
TEST(seeded_inputs_find_no_fault, .no_bus = true)
{
	child_run(0, inputs_run);
}
