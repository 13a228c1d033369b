#include "tests/rig/random.h"

#include <stdbool.h>
#include <stdlib.h>

static _Thread_local uint64_t state;
static _Thread_local bool seeded;

void random_choose_sequence(uint64_t sequence)
{
	const char *seed = getenv("DGRAM_TEST_SEED");

	state = (seed ? strtoull(seed, NULL, 0) : 0) ^ sequence << 32;
	seeded = true;
}

/* SplitMix64, by Steele, Lea and Flood. */
uint64_t random_next(void)
{
	if (!seeded)
		random_choose_sequence(0);

	uint64_t mixed = state += 0x9e3779b97f4a7c15;

	mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
	mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
	return mixed ^ mixed >> 31;
}

unsigned random_below(unsigned limit)
{
	return (unsigned)(random_next() % limit);
}
