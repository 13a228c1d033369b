/* SipHash-2-4, as Aumasson and Bernstein published it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

static inline uint64_t sip_rotate(uint64_t word, int bits)
{
	return word << bits | word >> (64 - bits);
}

static inline void sip_rounds(uint64_t v[4], int count)
{
	while (count-- > 0) {
		v[0] += v[1], v[2] += v[3];
		v[1] = sip_rotate(v[1], 13) ^ v[0], v[3] = sip_rotate(v[3], 16) ^ v[2];
		v[0] = sip_rotate(v[0], 32);
		v[2] += v[1], v[0] += v[3];
		v[1] = sip_rotate(v[1], 17) ^ v[2], v[3] = sip_rotate(v[3], 21) ^ v[0];
		v[2] = sip_rotate(v[2], 32);
	}
}

static inline void sip_absorb(uint64_t v[4], uint64_t block)
{
	v[3] ^= block;
	sip_rounds(v, 2);
	v[0] ^= block;
}

static inline uint64_t siphash(const uint64_t key[2], const void *bytes, size_t size)
{
	uint64_t block = 0;
	uint64_t v[4] = {
		key[0] ^ UINT64_C(0x736f6d6570736575),
		key[1] ^ UINT64_C(0x646f72616e646f6d),
		key[0] ^ UINT64_C(0x6c7967656e657261),
		key[1] ^ UINT64_C(0x7465646279746573),
	};

	for (size_t i = 0; i < size; i++) {
		block |= (uint64_t)((const uint8_t *)bytes)[i] << i % 8 * 8;
		if (i % 8 == 7) {
			sip_absorb(v, block);
			block = 0;
		}
	}
	sip_absorb(v, block | (uint64_t)size << 56);
	v[2] ^= 0xff;
	sip_rounds(v, 4);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}
