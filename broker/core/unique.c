#include "broker/core/unique.h"

#define HALF_BITS (UNIQUE_BITS / 2)
#define HALF_MASK ((UINT64_C(1) << HALF_BITS) - 1)
#define FEISTEL_ROUNDS 10

static uint64_t rotate(uint64_t word, int bits)
{
	return word << bits | word >> (64 - bits);
}

static void sip_rounds(uint64_t v[4], int count)
{
	while (count-- > 0) {
		v[0] += v[1], v[2] += v[3];
		v[1] = rotate(v[1], 13) ^ v[0], v[3] = rotate(v[3], 16) ^ v[2];
		v[0] = rotate(v[0], 32);
		v[2] += v[1], v[0] += v[3];
		v[1] = rotate(v[1], 17) ^ v[2], v[3] = rotate(v[3], 21) ^ v[0];
		v[2] = rotate(v[2], 32);
	}
}

uint64_t siphash_word(const uint64_t key[2], uint64_t word)
{
	const uint64_t blocks[] = { word, (uint64_t)sizeof(word) << 56 };
	uint64_t v[4] = {
		key[0] ^ UINT64_C(0x736f6d6570736575),
		key[1] ^ UINT64_C(0x646f72616e646f6d),
		key[0] ^ UINT64_C(0x6c7967656e657261),
		key[1] ^ UINT64_C(0x7465646279746573),
	};

	for (int i = 0; i < 2; i++) {
		v[3] ^= blocks[i];
		sip_rounds(v, 2);
		v[0] ^= blocks[i];
	}
	v[2] ^= 0xff;
	sip_rounds(v, 4);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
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
