/* Values that people type. */
#include "util/program/parse.h"

#include "tests/rig/rig.h"

static int64_t port_of(const char *text)
{
	uint64_t port = 0;
	int result = parse_port(text, &port);

	return result < 0 ? result : (int64_t)port;
}

static int milliseconds_of(const char *text)
{
	int milliseconds = 0;
	int result = parse_seconds(text, &milliseconds);

	return result < 0 ? result : milliseconds;
}

TEST(a_port_is_a_decimal_number_in_range, .no_bus = true)
{
	assert_int_equal(port_of("1"), 1);
	assert_int_equal(port_of("010"), 10);
	assert_int_equal(port_of("65535"), 65535);
	assert_int_equal(port_of("0"), -ERANGE);
	assert_int_equal(port_of("65536"), -ERANGE);
	assert_int_equal(port_of("72057594037927935"), -ERANGE);
	assert_int_equal(port_of("72057594037927936"), INT64_C(1) << 56);
	assert_int_equal(port_of("18446744073709551623"), -ERANGE); /* would wrap to 7 */
}

TEST(a_number_has_nothing_around_it, .no_bus = true)
{
	static const char *const texts[] = {
		"", " 7", "7 ", "7x", "0x7", "-7", "+7", "7.0", "1e3"
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		assert_int_equal(port_of(texts[i]), -EINVAL);
}

TEST(signed_numbers_reach_both_ends, .no_bus = true)
{
	int64_t number = 0;

	assert_int_equal(parse_signed("-9223372036854775808", INT64_MIN, 0, &number), 0);
	assert_true(number == INT64_MIN);
	assert_int_equal(parse_signed("+5", -5, 5, &number), 0);
	assert_int_equal(parse_signed("9223372036854775808", INT64_MIN, INT64_MAX, &number),
	                 -ERANGE);
	assert_int_equal(parse_signed("-6", -5, 5, &number), -ERANGE);
	assert_int_equal(parse_signed("-", -5, 5, &number), -EINVAL);
	assert_int_equal(parse_signed("--1", -5, 5, &number), -EINVAL);
	assert_int_equal(number, 5);
}

TEST(an_address_may_name_a_site, .no_bus = true)
{
	static const char *const wrong[] = { ":7", "3:", "0:7", "256:7", "3:0", "1:2:3", "a:7" };
	struct dgram_address address;

	assert_int_equal(parse_address("7", &address), 0);
	assert_true(address.site == 0 && address.port == 7);
	assert_int_equal(parse_address("255:80", &address), 0);
	assert_true(address.site == 255 && address.port == 80);
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_true(parse_address(wrong[i], &address) < 0);
}

TEST(seconds_round_up_to_milliseconds, .no_bus = true)
{
	assert_int_equal(milliseconds_of("0"), 0);
	assert_int_equal(milliseconds_of("2"), 2000);
	assert_int_equal(milliseconds_of(".5"), 500);
	assert_int_equal(milliseconds_of("1.25000"), 1250);
	assert_int_equal(milliseconds_of("0.0000001"), 1);
	assert_int_equal(milliseconds_of("2147483"), 2147483000);
	assert_int_equal(milliseconds_of("2147483.9"), -ERANGE);
}

TEST(seconds_have_one_spelling, .no_bus = true)
{
	static const char *const texts[] = { "", ".", "-1", "1,5", "1s", "1e3", "inf", "1.2.3" };

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		assert_int_equal(milliseconds_of(texts[i]), -EINVAL);
}

TEST(hex_is_whole_bytes, .no_bus = true)
{
	uint8_t bytes[3] = { 0 };

	assert_int_equal(parse_hex("0A fF\t77", 8, bytes, 2), 3);
	assert_memory_equal(bytes, "\x0a\xff\x00", 3);
	assert_int_equal(parse_hex("abc", 3, bytes, 2), -EINVAL);
	assert_int_equal(parse_hex("a b", 3, bytes, 2), -EINVAL);
	assert_int_equal(parse_hex("0x12", 4, bytes, 2), -EINVAL);
}
