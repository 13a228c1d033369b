/* Stores to the mapped journal are no system calls, so here the broker's core stops at each commit.
 */
#include "tests/steps/history.h"

#define HISTORIES 100
#define INPUT_SIZE 1024

void fuzz_one(struct reader *input)
{
	free(history_play(input, SIZE_MAX).bytes);
}

static void histories_play(void)
{
	uint8_t bytes[INPUT_SIZE];

	for (int i = 0; i < HISTORIES; i++) {
		for (size_t j = 0; j < sizeof(bytes); j++)
			bytes[j] = (uint8_t)random_next();
		LLVMFuzzerTestOneInput(bytes, sizeof(bytes));
	}
}

TEST(every_commit_recovers_to_the_bus_that_made_it, .no_bus = true)
{
	child_run(0, histories_play);
}
