/* dgramctl name. */
#include "tests/system/services/names.h"

#define NAME(...) DGRAMCTL("name", __VA_ARGS__)
#define NAME_START(...) START("dgramctl", "name", __VA_ARGS__)

TEST(get_prints_just_the_value)
{
	NAMES_START();
	assert_string_equal(NAME("add", "größe 2", "-2147483648"), "");
	assert_string_equal(NAME("get", "größe 2"), "-2147483648\n");
	assert_fails(NAME_START("add", "größe 2", "1"), 1, "--replace");
	NAME("add", "--replace", "größe 2", "2147483647");
	assert_string_equal(NAME("wait", "größe 2"), "2147483647\n");
	assert_string_equal(NAME("remove", "größe 2"), "");
	assert_fails(NAME_START("get", "größe 2"), 1, "no such name");
}

TEST(bad_input_is_refused_with_the_limit, .no_bus = true)
{
	assert_fails(NAME_START("add", "", "1"), 2, "1 to 55 bytes");
	assert_fails(NAME_START("add", text_format("%056d", 0), "1"), 2, "1 to 55 bytes");
	assert_fails(NAME_START("get", text_format("%062d", 0)), 2, "1 to 61 bytes");
	assert_fails(NAME_START("add", "a", "2147483648"), 2, "-2147483648 to 2147483647");
	assert_fails(NAME_START("add", "a", "1x"), 2, "-2147483648 to 2147483647");
	assert_fails(NAME_START("get", "a", "--timeout", "0"), 2, "more than 0");
	assert_fails(NAME_START("clear", "a"), 2, "unexpected argument");
	assert_fails(NAME_START("get", "a"), 5, "no broker");
}

TEST(a_listing_escapes_control_characters)
{
	NAMES_START();
	NAME("add", "b\n\033[2J", "2");
	NAME("add", "a", "1", "--port", "7", "--function", "8", "--flags", "9");
	assert_contains(NAME("list"), "NAME          VALUE  PORT  FUNCTION  FLAGS  KIND");
	assert_contains(NAME("list"), "\na                 1     7         8      9  stored");
	assert_contains(NAME("list"), "\nb\\x0a\\x1b[2J      2");
	assert_contains(NAME("list", "--json"), "\"name\": \"b\\n\\u001B[2J\"");
	assert_contains(NAME("lookup", "a/x.y", "--json"), "\"rest\": \"x.y\"");
	assert_contains(NAME("lookup", "a/x.y"), "\na     x.y       1");
	assert_string_equal(NAME("clear"), "2\n");
	assert_string_equal(NAME("list", "--json"), "[]\n");
}

TEST(json_has_a_name_that_is_not_utf8_as_the_table_does)
{
	NAMES_START();
	NAME("add", "a", "1");
	assert_contains(NAME("lookup", "a/\xff", "--json"), "\"rest\": \"\\\\xff\"");
}

static void alice_adds(void)
{
	assert_ok(add(bus_connect(), "b", 2, 0));
}

TEST(a_listing_shows_each_names_own_user, .needs_root = true)
{
	NAMES_START();
	NAME("add", "a", "1");
	child_run(ALICE, alice_adds);
	NAME("add", "c", "3");
	assert_int_equal(text_count(NAME("list"), " root "), 2);
}

TEST(timeouts_and_limits_have_their_exit_codes)
{
	assert_fails(NAME_START("get", "a", "--timeout", "0.02"), 3, "dgram-names holds port 200");
	file_write("names.conf", "[quota]\nnames = 0\n");
	NAMES_START("--config", "names.conf");
	assert_fails(NAME_START("wait", "a", "--timeout", "0.02"), 3, "timed out waiting for 'a'");
	assert_fails(NAME_START("wait", "a", "--timeout", "0"), 3, "timed out waiting for 'a'");
	assert_fails(NAME_START("add", "a", "1"), 4, "raise [quota]");
}
