/* dgramctl ports, clients and stats, and what all verbs have in common. */
#include <sys/prctl.h>

#include "tests/system/dgramctl/dgramctl.h"
#include "tests/system/dgramctl/json.h"

static json_t *listing(const char *verb)
{
	json_t *value = json_loads(DGRAMCTL(verb, "--json"), 0, NULL);

	assert_non_null(value);
	return value;
}

TEST(ports_is_an_aligned_table)
{
	shell("seq 3 | dgramctl send 7; seq 1000 | dgramctl send 12345");
	assert_string_equal(
		DGRAMCTL("ports"),
		" PORT  STATE  QUEUED  DEPTH  BLOCKED  RECEIVED  LOST  USER  PID  COMMAND\n"
		"    7  free        3   4096        0         0     0  -     -    -\n"
		"12345  free     1000   4096        0         0     0  -     -    -\n");
}

TEST(ports_in_json_name_the_holder)
{
	assert_string_equal(DGRAMCTL("ports", "--json"), "[]\n");
	bus_connect_bound(7);
	DGRAMCTL("send", "8", "x");

	json_auto_t *ports = listing("ports");
	const json_t *held = json_array_get(ports, 0);
	const json_t *waiting = json_array_get(ports, 1);

	assert_string_equal(string_at(held, "state"), "held");
	assert_int_equal(number_at(held, "pid"), getpid());
	assert_int_equal(number_at(held, "uid"), geteuid());
	assert_int_equal(number_at(waiting, "queued"), 1);
	assert_true(json_is_null(json_object_get(waiting, "pid")));
}

TEST(clients_lists_each_connection)
{
	struct dgram_stamp self;

	assert_ok(dgram_conn_self(bus_connect_bound(7), &self));

	json_auto_t *clients = listing("clients");
	const json_t *ours = json_array_get(clients, 1); /* after the rig's */

	assert_int_equal(json_array_size(clients), 3);
	assert_int_equal(number_at(ours, "connection"), self.connection);
	assert_int_equal(number_at(ours, "ports"), 1);
	assert_string_equal(string_at(json_array_get(clients, 2), "command"), "dgramctl");
}

TEST(a_hostile_program_name_stays_text)
{
	assert_ok(prctl(PR_SET_NAME, "a) \x1b[2J\n\xff"));
	assert_contains(DGRAMCTL("clients"), "  a) \\x1b[2J\\x0a\\xff\n");

	json_auto_t *clients = listing("clients");

	assert_string_equal(string_at(json_array_get(clients, 0), "command"),
	                    "a) \\x1b[2J\\x0a\\xff");
}

TEST(stats_shows_the_counters)
{
	shell("seq 3 | dgramctl send 7; dgramctl purge 7; dgramctl stats | grep -Ex 'lost.purged "
	      "+3'");

	json_auto_t *counters = listing("stats");

	assert_int_equal(number_at(counters, "accepted"), 3);
}

TEST(a_listing_that_cannot_be_written_fails)
{
	assert_fails(START("sh", "-c", "dgramctl stats >/dev/full"), 1, "cannot write");
	assert_fails(START("sh", "-c", "dgramctl stats >&-"), 1, "cannot write");
}

TEST(without_a_broker_every_verb_names_the_socket_and_the_cure, .no_bus = true)
{
	static const char *const lines[] = {
		"send 7 x",
		"receive 7",
		"purge 7",
		"call 7 x",
		"serve 7 cat",
		"print x",
		"ports",
		"clients",
		"stats",
		"locks",
		"sites",
		"top",
		"monitor",
		"unique",
		"lock a true",
		"name list",
		"fs g ls",
		"agent call a",
		"transfer send 7 8",
	};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		assert_fails(START("sh", "-c", text_format("dgramctl %s", lines[i])), 5,
		             text_format("no broker at %s; start dgramd", bus_socket()));
}

TEST(the_socket_option_wins_on_either_side_of_the_verb)
{
	assert_fails(START("dgramctl", "--socket", "here", "ports"), 5, "no broker at here");
	assert_fails(START("dgramctl", "ports", "--socket", "there"), 5, "no broker at there");
}

TEST(mistakes_are_found_before_the_broker_is_needed, .no_bus = true)
{
	assert_fails(START("dgramctl"), 2, "expected VERB");
	assert_fails(START("dgramctl", "sned"), 2, "unknown verb 'sned'");
	assert_fails(START("dgramctl", "send", "65536", "x"), 2, "from 1 to 65535");
	assert_fails(START("dgramctl", "send", "7", "two", "words"), 2, "needs quotes");
	assert_fails(START("dgramctl", "receive", "7", "--count", "0"), 2, "--count must be");
}

TEST(every_verb_has_help, .no_bus = true)
{
	char *verbs =
		keep(strdup(shell("dgramctl --help | sed -n 's/^  \\([a-z][a-z]*\\) .*/\\1/p'")));

	assert_contains(verbs, "session\n");
	for (const char *verb; *(verb = strsep(&verbs, "\n"));)
		assert_contains(DGRAMCTL(verb, "--help"), text_format("Usage: dgramctl %s ", verb));
}
