/* The option table, through a small program that prints what it was given. */
#include "util/program/options.h"

#include <stdio.h>

#include "tests/rig/rig.h"

static char words[256];

static void program(void)
{
	bool loud = false;
	uint64_t count = 0;
	int wait = -1;
	const struct option_spec options[] = {
		{ "loud", NULL, "shout", .flag = &loud },
		{ "count", "N", "how many", .number = &count, .least = 1, .most = 9 },
		{ "wait", "SECONDS", "how long", .milliseconds = &wait },
		{ 0 },
	};
	const struct usage usage = { "try", "A [B]", "Tries.", options, .least = 1, .most = 2 };
	char *argv[16];
	int argc = 0;

	for (char *rest = words; (argv[argc] = strsep(&rest, " "));)
		argc++;

	struct arguments arguments = options_parse(&usage, argc, argv);

	printf("%d %d %d %s", loud, (int)count, wait, arguments.socket ? arguments.socket : "none");
	for (char **operand = arguments.operands; *operand; operand++)
		printf(" [%s]", *operand);
}

static struct process *given(const char *line)
{
	snprintf(words, sizeof(words), "try %s", line);
	return process_finish(LAUNCH(.function = program));
}

TEST(options_and_operands_mix_freely, .no_bus = true)
{
	assert_string_equal(process_out(given("a")), "0 0 -1 none [a]");
	assert_string_equal(process_out(given("--count 3 a --wait=.5 b --loud --socket s")),
	                    "1 3 500 s [a] [b]");
}

TEST(operands_may_start_with_a_dash, .no_bus = true)
{
	assert_string_equal(process_out(given("-5 -")), "0 0 -1 none [-5] [-]");
	assert_string_equal(process_out(given("-- --help --")), "0 0 -1 none [--help] [--]");
}

TEST(help_and_version_need_no_operands, .no_bus = true)
{
	const char *help = process_out(process_succeed(given("--help")));

	assert_contains(help, " try [OPTION...] A [B]\nTries.\n");
	assert_contains(help, "--count N ");
	assert_contains(help, "--socket PATH ");
	assert_string_equal(process_out(given("-h")), help);
	assert_contains(process_out(process_succeed(given("--version"))), " " DGRAM_VERSION "\n");
}

TEST(a_mistake_is_named_and_exits_with_2, .no_bus = true)
{
	static const char *const mistakes[][2] = {
		{ "--loud", "expected A [B]" },
		{ "a b c", "unexpected argument 'c'" },
		{ "a --nope", "unknown option '--nope'" },
		{ "a -xy", "unknown option '-xy'" },
		{ "a --count", "--count needs a value" },
		{ "a --socket=", "--socket needs a value" },
		{ "a --loud=1", "--loud takes no value" },
		{ "a --count 10", "from 1 to 9, not '10'" },
		{ "a --wait 1,5", "such as 2 or 0.5, not '1,5'" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++) {
		struct process *process = given(mistakes[i][0]);

		assert_int_equal(process->code, 2);
		assert_contains(process_err(process), mistakes[i][1]);
		assert_contains(process_err(process), " try --help'");
		assert_string_equal(process_out(process), "");
	}
}
