/* dgramctl help, and suggestions for a mistyped verb. */
#include "tests/system/dgramctl/dgramctl.h"

TEST(help_shows_what_the_option_does, .no_bus = true)
{
	static const char *const verbs[] = { "", "call", "ports", "session", "name", "name add" };

	for (size_t i = 0; i < ARRAY_SIZE(verbs); i++)
		assert_string_equal(shell("dgramctl help %s", verbs[i]),
		                    shell("dgramctl %s --help", verbs[i]));
	assert_string_equal(DGRAMCTL("transfer", "help"), DGRAMCTL("transfer", "--help"));
	assert_string_equal(DGRAMCTL("name", "help", "get"), DGRAMCTL("name", "get", "--help"));
	assert_string_equal(DGRAMCTL("help", "help"), DGRAMCTL("help", "--help"));
}

TEST(help_never_runs_the_verb, .no_bus = true)
{
	assert_contains(DGRAMCTL("help", "session", "--", "touch", "ran"),
	                "Usage: dgramctl session");
	assert_false(file_exists("ran"));
}

TEST(a_mistyped_verb_gets_a_suggestion, .no_bus = true)
{
	static const char *const slips[][2] = {
		{ "sned", "send" },      { "recieve", "receive" },   { "recv", "receive" },
		{ "server", "serve" },   { "CALL", "call" },         { "hlep", "help" },
		{ "port", "ports" },     { "help mon", "monitor" },  { "name lsit", "list" },
		{ "agent cal", "call" }, { "transfer snd", "send" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(slips); i++)
		assert_fails(START("sh", "-c", text_format("dgramctl %s", slips[i][0])), 2,
		             text_format("did you mean '%s'?", slips[i][1]));
}

TEST(a_word_like_no_verb_gets_none, .no_bus = true)
{
	const char *words[] = { "banana", "", "x", text_format("send%0100d", 0) };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		assert_fails(START("dgramctl", words[i]), 2,
		             text_format("unknown verb '%s'\n", words[i]));
}
