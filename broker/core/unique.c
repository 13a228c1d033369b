#include "broker/core/unique.h"

#include <endian.h>

#include "util/siphash.h"

#define HALF_BITS (UNIQUE_BITS / 2)
#define HALF_MASK ((UINT64_C(1) << HALF_BITS) - 1)
#define FEISTEL_ROUNDS 10

uint64_t siphash_word(const uint64_t key[2], uint64_t word)
{
	uint64_t little_endian = htole64(word);

	return siphash(key, &little_endian, sizeof(little_endian));
}

uint64_t unique_take(struct unique *unique, uint8_t site)
{
	uint64_t left = unique->next >> HALF_BITS, right = unique->next & HALF_MASK;

	unique->next++;
	for (uint64_t round = 0; round < FEISTEL_ROUNDS; round++) {
		uint64_t mixed =
			left ^ (siphash_word(unique->key, round << 32 | right) & HALF_MASK);

		left = right;
		right = mixed;
	}
	return (uint64_t)site << UNIQUE_BITS | left << HALF_BITS | right;
}
