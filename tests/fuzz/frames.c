/* The broker's handling of frames, from several clients of several users. */
#include "tests/fuzz/parts/actors.h"

void fuzz_one(struct reader *input)
{
	actors_start(read_u8(input));
	actors_play(input, SIZE_MAX, true);
	actors_finish();
}
