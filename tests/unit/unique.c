/* Unique numbers: the permutation behind them, and the file that keeps its key and count. */
#include "broker/core/unique.h"

#include <fcntl.h>

#include "broker/io/state_dir.h"
#include "tests/rig/rig.h"

/* Format 1, which every later broker must read. */
/* clang-format off */
static const uint8_t version_1[] = {
	'D', 'G', 'R', 'M', 'U', 'N', 'I', 'Q', 1, 0, 0, 0,
	/* the key */
	1, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0,
	/* the ceiling; then the checksum */
	0, 0, 0, 0, 3, 0, 0, 0, 0xe9, 0x2d, 0x9e, 0x00,
};
/* clang-format on */

static struct bus bus;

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

/* Returns -EBADMSG for a file that was set aside. */
static int file_load(const uint8_t *bytes, size_t size)
{
	AUTO_CLOSE int fd = open("unique", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	struct state_dir state_dir = { .fd = -1 };

	assert_int_equal(write(fd, bytes, size), size);

	bus = (struct bus){ 0 };

	int result = state_dir_open(&state_dir, ".", &bus);

	fd_close(&state_dir.fd);
	if (bus.counters.damaged_files == 0)
		return result;
	assert_int_equal(result, 0);
	assert_int_equal(bus.unique.ceiling, 0);
	return -EBADMSG;
}

TEST(format_1_is_read_whole, .no_bus = true)
{
	const struct unique expected = { { 1, 2 }, UINT64_C(3) << 32, UINT64_C(3) << 32 };

	assert_int_equal(file_load(version_1, sizeof(version_1)), 0);
	assert_memory_equal(&bus.unique, &expected, sizeof(expected));
}

static void load_each_damaged_file(void)
{
	uint8_t bytes[sizeof(version_1) + 1] = { 0 };

	memcpy(bytes, version_1, sizeof(version_1));
	assert_int_equal(file_load(bytes, sizeof(bytes)), -EBADMSG);
	for (size_t i = 0; i < sizeof(version_1); i++) {
		assert_int_equal(file_load(bytes, i), -EBADMSG);
		bytes[i] ^= 0x10;
		assert_int_equal(file_load(bytes, sizeof(version_1)),
		                 i >= 8 && i < 12 ? -EPROTONOSUPPORT : -EBADMSG);
		bytes[i] ^= 0x10;
	}
}

/* In a child, since each refusal is logged. */
TEST(a_file_that_is_cut_lengthened_or_changed_anywhere_is_refused, .no_bus = true)
{
	child_run(0, load_each_damaged_file);
}
