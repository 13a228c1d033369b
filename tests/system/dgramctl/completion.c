/* Bash completion for dgramctl, called as bash calls it. */
#include "tests/paths.h"
#include "tests/rig/rig.h"

/* What is offered for the last of these words, sorted, each followed by a blank. */
static const char *complete(const char *words)
{
	const char *script =
		text_format(". '%s/dgramctl/completion.bash'\n"
	                    "COMP_WORDS=(dgramctl %s) COMP_CWORD=$((${#COMP_WORDS[@]} - 1))\n"
	                    "_dgramctl dgramctl\n"
	                    "for word in \"${COMPREPLY[@]}\"; do echo \"$word\"; done | LC_ALL=C "
	                    "sort | tr '\\n' ' '",
	                    SOURCE_DIRECTORY, words);
	struct process *bash = process_succeed(RUN("bash", "-uc", script));

	assert_string_equal(process_err(bash), "");
	return process_out(bash);
}

/* The first word of each indented line of help, from `heading` to the next blank line. */
static const char *help_words(const char *verb, const char *heading)
{
	return shell("dgramctl %s --help | sed -n '/^%s/,/^$/s/^  \\([^ ][^ ]*\\).*/\\1/p' |"
	             "LC_ALL=C sort | tr '\\n' ' '",
	             verb, heading);
}

/* Returns the verbs that may follow. */
static char *assert_follows_help(const char *verb)
{
	const char *options = help_words(verb, "Options"), *verbs = help_words(verb, "Verbs");

	assert_contains(options, "--socket ");
	assert_string_equal(complete(text_format("%s -", verb)), options);
	assert_string_equal(complete(text_format("%s ''", verb)), verbs);
	return keep(strdup(verbs));
}

TEST(every_verb_and_each_of_its_options_is_offered, .no_bus = true)
{
	const char *table = file_read(SOURCE_DIRECTORY "/dgramctl/verb_table.h");
	char *verbs = assert_follows_help("");

	assert_int_equal(text_count(verbs, " "), text_count(table, "\", verb_"));
	for (const char *verb; (verb = strtok_r(verbs, " ", &verbs));) {
		char *family = assert_follows_help(verb);

		for (const char *member; (member = strtok_r(family, " ", &family));)
			assert_follows_help(text_format("%s %s", verb, member));
	}
}

TEST(the_start_of_a_word_narrows_the_offer, .no_bus = true)
{
	assert_string_equal(complete("se"), "send serve session ");
	assert_string_equal(complete("send 7 --f"), "--from ");
	assert_string_equal(complete("--socket receive send --hex --f"), "--from ");
}

TEST(help_is_offered_and_is_followed_by_a_verb, .no_bus = true)
{
	assert_string_equal(complete("he"), "help ");
	assert_string_equal(complete("help se"), "send serve session ");
	assert_string_equal(complete("help transfer r"), "receive ");
	assert_string_equal(complete("send he"), "");
}

TEST(the_actions_of_fs_are_offered_after_its_grant, .no_bus = true)
{
	assert_string_equal(complete("fs docs ''"), "cat ls put rm ");
	assert_string_equal(complete("fs --timeout 1 docs p"), "put ");
	assert_string_equal(complete("fs docs ls ''"), "");
}

TEST(topics_in_use_are_offered_where_one_is_wanted)
{
	shell("dgramctl publish room/a 1 --retain; dgramctl subscribe room/+ --into log");
	assert_string_equal(complete("publish r"), "room/a ");
	assert_string_equal(complete("subscribe other r"), "room/+ room/a ");
	assert_string_equal(complete("publish room/a r"), "");
	assert_string_equal(complete("--socket absent publish r"), "");
}

#if WITH_SQLITE
TEST(queues_in_use_are_offered_where_one_is_wanted)
{
	START("dgram-jobs");
	shell("dgramctl job submit mail/out x");
	WAIT_UNTIL(strcmp(complete("job work m"), "mail/out ") == 0);
	assert_string_equal(complete("job submit mail/out m"), "");
	assert_contains(complete("job work mail/out -- mkfif"), "mkfifo ");
}
#endif

TEST(a_topic_is_quoted_and_never_run)
{
	shell("dgramctl publish 'a$(>ran)' 1 --retain");
	assert_string_equal(complete("publish a"), "a\\$\\(\\>ran\\) ");
	assert_false(file_exists("ran"));
}

TEST(files_are_offered_only_where_a_file_is_wanted, .no_bus = true)
{
	file_write("my file", "");
	assert_string_equal(complete("session --config my"), "my file ");
	assert_string_equal(complete("--socket = my"), "my file ");
	assert_string_equal(complete("send --from my"), "");
	assert_string_equal(complete("send 7 my"), "");
}

TEST(after_two_dashes_comes_a_command_if_the_verb_takes_one, .no_bus = true)
{
	assert_contains(complete("serve 7 -- mkfif"), "mkfifo ");
	assert_string_equal(complete("send 7 -- mkfif"), "");
	assert_string_equal(complete("send 7 -- --f"), "");
}

TEST(what_was_typed_is_never_run, .no_bus = true)
{
	complete("session '$(touch ran)' '--$(touch ran)' touch ran '$(touch ran)'");
	assert_false(file_exists("ran"));
}
