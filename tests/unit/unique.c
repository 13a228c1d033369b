#include "broker/core/unique.h"
#include "tests/rig/rig.h"

TEST(the_hash_is_siphash_2_4, .no_bus = true)
{
	/* The authors' vector for eight bytes that count from 0, under a key that does too. */
	const uint64_t key[2] = { 0x0706050403020100, 0x0f0e0d0c0b0a0908 };

	assert_int_equal(siphash_word(key, 0x0706050403020100), 0x93f5f5799a932462);
}

/* A state directory outlives its broker, and another permutation could repeat old numbers. */
TEST(the_permutation_never_changes, .no_bus = true)
{
	struct unique unique = { .key = { 1, 2 }, .next = (UINT64_C(1) << 32) + 5 };

	assert_int_equal(unique_take(&unique, 3), 0x03e4359ff821e266);
}
