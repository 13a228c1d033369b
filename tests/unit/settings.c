/* The configuration reader, by way of the broker's file. */
#include <fcntl.h>

#include "broker/settings.h"
#include "tests/rig/rig.h"
#include "util/program/config.h"

/* Returns what the reader logged about a text that it must refuse. */
static const char *refusal(const char *text, size_t size)
{
	AUTO_CLOSE int saved = dup(STDERR_FILENO);
	AUTO_CLOSE int log = open("log", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

	assert_ok(dup2(log, STDERR_FILENO));

	struct policy *policy = settings_parse("f", text, size);

	assert_ok(dup2(saved, STDERR_FILENO));
	assert_null(policy);
	return file_read("log");
}

TEST(a_file_reads_the_same_however_it_was_saved, .no_bus = true)
{
	const char *const texts[] = {
		"[port 7]\ndepth = 12\nbind = root, @5\n",
		"\xef\xbb\xbf[port 7]\ndepth = 12\nbind = root, @5\n",
		"[port 7]\r\ndepth = 12\r\nbind = root, @5\r\n",
		"[port 7]\rdepth = 12\rbind = root, @5\r",
		"[port 7]\ndepth = 12\nbind = root, @5",
		"  [port 7]\n\tdepth = 12\n    bind = root, @5  \n",
		"[ PORT\t7 ]\nDepth=12\nBIND = root\nBind = @5\n",
		"# a\n[port 7] ; b\n\n  ; c\ndepth = 12 # d\nbind = root @5 # not 9\n",
		text_format("[port 7]\n#%500s\ndepth = 12\nbind = root,%*s\n", "long",
		            CONFIG_LINE_MAX - 12, "@5"),
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		struct policy *policy = settings_parse("f", texts[i], strlen(texts[i]));

		assert_non_null(policy);

		struct rule rule = policy_rule(policy, 7);

		assert_int_equal(rule.depth, 12);
		assert_int_equal(rule.bind->count, 2);
		assert_true(access_includes(rule.bind, &(struct identity){ .uid = 0, .gid = 9 }));
		assert_true(access_includes(rule.bind, &(struct identity){ .uid = 9, .gid = 5 }));
		assert_false(access_includes(rule.bind, &(struct identity){ .uid = 5, .gid = 0 }));
		policy_free(policy);
	}
}

TEST(a_colon_and_a_form_feed_read_as_in_release_1_0, .no_bus = true)
{
	const char text[] = "[port 7]\n\fdepth\v: 12\f; a comment\nbind = root\n\f@5\n";
	struct policy *policy = settings_parse("f", text, strlen(text));

	assert_non_null(policy);
	assert_int_equal(policy_rule(policy, 7).depth, 12);
	assert_int_equal(policy_rule(policy, 7).bind->count, 2);
	policy_free(policy);
}

TEST(a_mistake_is_reported_with_file_line_and_cause, .no_bus = true)
{
	const char *const cases[][2] = {
		{ "[port 7]\r\n\r\ndepht = 1\r\n",
		  "f:3: unknown key \"depht\" in [port]; its keys are: bind," },
		{ "\n[prot 7]\n", "f:2: unknown section [prot]" },
		{ "depth = 1\n", "f:1: \"depth\" comes before any [section]" },
		{ "[port 7\n", "f:1: a section header" },
		{ "[port 7] depth = 1\n", "f:1: a section header" },
		{ "[port]\n", "f:1: this section is written [port FIRST[-LAST]|NAME]" },
		{ "[bus 1]\n", "f:1: this section is written [bus]" },
		{ "[port 0]\n", "f:1: \"0\" is not a port" },
		{ "[port 9-7]\n", "f:1: \"9-7\" is not a port" },
		{ "[port 7-65536]\n", "from 1 to 65535" },
		{ "[port 7]\ndepth\nwait = 1\n", "f:2: this is neither" },
		{ "[port 7]\ndepth", "f:2: this is neither" },
		{ "[port 7]\ndepth = 1\ndepth = 2\n", "f:3: \"depth\" is given twice" },
		{ "[port 7]\ndepth = 1,000\n", "f:2: depth is a whole number from 1 to 1048576" },
		{ "[port 7]\nwait = 5m\n", "f:2: wait is a number of seconds" },
		{ "[port 7]\nwait = 0\n", "f:2: wait is a number of seconds" },
		{ "[port 7]\nunit = a b.service\n", "f:2: unit is the name" },
		{ "[port 7-8]\nunit = a.service\n", "f:2: a unit belongs to one port" },
		{ "[bus]\nsocket-mode = 0888\n", "f:2: socket-mode is three octal digits" },
		{ "[quota]\nports = -1\n", "f:2: ports is a whole number" },
		{ "[\x1b[2J]\n", "[\\x1b[2J]" },
		{ text_format("[port 7]\nbind = %*s\n", CONFIG_LINE_MAX - 6, "root"),
		  "f:2: the line is longer than 196 bytes" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const char *log = refusal(cases[i][0], strlen(cases[i][0]));

		assert_contains(log, cases[i][1]);
		assert_int_equal(text_count(log, "\n"), 1);
	}
}

TEST(utf_16_is_named_with_or_without_its_mark, .no_bus = true)
{
	static const char little[] = "\xff\xfe[\0b\0u\0s\0]\0\n", big[] = "\xfe\xff\0[\0b\0u\0s\0]";
	static const char comment[] = "#\0 \0a\0\n\0[\0b\0u\0s\0]";

	assert_contains(refusal(little, sizeof(little)), "f:1: the file is UTF-16");
	assert_contains(refusal(big, sizeof(big) - 1), "f:1: the file is UTF-16");
	assert_contains(refusal(little + 2, sizeof(little) - 2), "UTF-16");
	assert_contains(refusal(comment, sizeof(comment)), "UTF-16");
}
