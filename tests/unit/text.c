/* Escaping, UTF-8 stepping, and the log that relies on them. */
#include "util/program/text.h"

#include "tests/rig/rig.h"
#include "util/program/log.h"
#include "util/program/parse.h"
#include "util/utf8.h"

static const char *escaped(const char *text)
{
	size_t room = TEXT_ESCAPED_SIZE(strlen(text));
	char *result = keep(malloc(room));
	size_t length = text_escape(result, room, text, strlen(text));

	assert_int_equal(length, strlen(result));
	return result;
}

/* What the manual tells a reader to do. */
static size_t unescape(char *bytes, const char *text)
{
	size_t size = 0;

	for (; *text; size++) {
		bool is_escape = strncmp(text, "\\x", 2) == 0 &&
		                 strspn(text + 2, "0123456789abcdefABCDEF") >= 2;

		if (is_escape)
			parse_hex(text + 2, 2, &bytes[size], 1);
		else
			bytes[size] = *text;
		text += is_escape ? 4 : 1;
	}
	return size;
}

TEST(ordinary_text_passes_unchanged, .no_bus = true)
{
	static const char *const texts[] = {
		"",
		"100% plain",
		"żółć 日本語 🙂",
		"C:\\new\\xyz",
		"{\"a\":\"b\\\"c\\n\"}",
		"\\x4",
		"\u00a0\U0010fffd",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		assert_string_equal(escaped(texts[i]), texts[i]);
}

TEST(controls_are_escaped, .no_bus = true)
{
	assert_string_equal(escaped("a\n\r\t\x1b[2J\x7f"), "a\\x0a\\x0d\\x09\\x1b[2J\\x7f");
	assert_string_equal(escaped("\xc2\x9b"), "\\xc2\\x9b");
	assert_string_equal(escaped("\xe2\x80\xa8"), "\\xe2\\x80\\xa8");
}

TEST(noncharacters_are_escaped, .no_bus = true)
{
	assert_string_equal(escaped("\ufdd0\ufffd"), "\\xef\\xb7\\x90\ufffd");
	assert_string_equal(escaped("\ufffe\U0001ffff"), "\\xef\\xbf\\xbe\\xf0\\x9f\\xbf\\xbf");
}

TEST(direction_controls_are_escaped, .no_bus = true)
{
	assert_string_equal(escaped("\xe2\x80\xae\xe2\x80\xac"), "\\xe2\\x80\\xae\\xe2\\x80\\xac");
	assert_string_equal(escaped("\xe2\x81\xa6\xe2\x81\xa9"), "\\xe2\\x81\\xa6\\xe2\\x81\\xa9");
	assert_string_equal(escaped("\xe2\x80\x8f\xd8\x9c"), "\\xe2\\x80\\x8f\\xd8\\x9c");
}

TEST(invalid_utf8_is_escaped_byte_by_byte, .no_bus = true)
{
	assert_string_equal(escaped("caf\xe9 x"), "caf\\xe9 x");
	assert_string_equal(escaped("\x80"), "\\x80");
	assert_string_equal(escaped("\xe6\x97"), "\\xe6\\x97");
	assert_string_equal(escaped("\xc0\xaf"), "\\xc0\\xaf");
	assert_string_equal(escaped("\xe0\x9f\xbf"), "\\xe0\\x9f\\xbf");
	assert_string_equal(escaped("\xed\xa0\x80"), "\\xed\\xa0\\x80");
	assert_string_equal(escaped("\xf4\x90\x80\x80"), "\\xf4\\x90\\x80\\x80");
}

TEST(text_cannot_imitate_an_escape, .no_bus = true)
{
	assert_string_equal(escaped("\\x0a"), "\\x5cx0a");
}

TEST(escaping_can_be_undone, .no_bus = true)
{
	static const char alphabet[] = "\\\\xx05cA\n\xc2\x9b\xe2\x80\xa8\xf0"; /* and its zero */

	for (int round = 0; round < 20000; round++) {
		char bytes[12];
		char text[TEXT_ESCAPED_SIZE(sizeof(bytes))];
		char restored[sizeof(text)];

		for (size_t i = 0; i < sizeof(bytes); i++)
			bytes[i] = alphabet[random_below(sizeof(alphabet))];
		text_escape(text, sizeof(text), bytes, sizeof(bytes));
		assert_int_equal(unescape(restored, text), sizeof(bytes));
		assert_memory_equal(restored, bytes, sizeof(bytes));
	}
}

TEST(a_small_buffer_gets_whole_characters_only, .no_bus = true)
{
	char text[5];

	assert_int_equal(text_escape(text, sizeof(text), "a\nb", 3), 1);
	assert_int_equal(text_escape(text, sizeof(text), "日本", 6), 3);
	assert_string_equal(text, "日");
}

TEST(fitting_never_cuts_a_character, .no_bus = true)
{
	assert_int_equal(utf8_fit("a🙂b", 6, 4), 1);
	assert_int_equal(utf8_fit("a🙂b", 6, 5), 5);
	assert_int_equal(utf8_fit("a🙂b", 6, 9), 6);
	assert_int_equal(utf8_fit("\x80\x80\x80", 3, 2), 2);
}

TEST(only_the_final_zeros_are_padding, .no_bus = true)
{
	assert_int_equal(text_unpadded("a\0b\0\0", 5), 3);
	assert_int_equal(text_unpadded("\0\0", 2), 0);
}

static void log_hostile_text(void)
{
	log_line("user %s", "x\ndgramd: forged");
	log_line("%*s", 2 * LOG_TEXT_MAX, "lost");
}

TEST(logged_text_stays_on_its_line, .no_bus = true)
{
	const char *log = process_err(process_succeed(LAUNCH(.function = log_hostile_text)));

	assert_contains(log, ": user x\\x0adgramd: forged\n");
	assert_contains(log, "   ...\n");
	assert_int_equal(text_count(log, "\n"), 2);
}

static void log_flood(void)
{
	struct log_limit limit = { 0 };

	for (int i = 0; i < LOG_BURST + 7; i++)
		log_limited(&limit, "flood");
	limit.period_end = 0;
	log_limited(&limit, "later");
}

TEST(a_limited_log_says_what_it_left_out, .no_bus = true)
{
	const char *log = process_err(process_succeed(LAUNCH(.function = log_flood)));

	assert_int_equal(text_count(log, "flood"), LOG_BURST);
	assert_contains(log, ": 7 messages");
	assert_contains(log, "later");
}
