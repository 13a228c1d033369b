/* The broker's handling of frames from other sites. */
#include "tests/fuzz/parts/actors.h"
#include "tests/steps/remotes.h"

void fuzz_one(struct reader *input)
{
	unsigned setting = read_u8(input);

	remotes_start(actors_start(setting), setting < 128);
	while (fuzz_more(input))
		remotes_step(input);
	remotes_finish();
	actors_finish();
}
