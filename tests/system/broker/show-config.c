/* dgramd --show-config. */
#include "broker/settings.h"
#include "protocol/name.h"
#include "tests/rig/rig.h"

static const char *shown(const char *config)
{
	file_write("given.conf", config);
	return process_out(process_succeed(RUN("dgramd", "--show-config", "--config=given.conf")));
}

static void expect_same_access(const struct access *a, const struct access *b)
{
	assert_int_equal(!a, !b);
	if (!a || !b)
		return;
	assert_int_equal(a->everybody, b->everybody);
	assert_int_equal(a->count, b->count);
	for (size_t i = 0; i < a->count; i++) {
		assert_int_equal(a->entries[i].group, b->entries[i].group);
		assert_int_equal(a->entries[i].id, b->entries[i].id);
	}
}

static void expect_same_rule(const struct policy *one, const struct policy *other, uint64_t port,
                             const char *name)
{
	struct rule a = policy_rule_named(one, port, name),
		    b = policy_rule_named(other, port, name);

	assert_int_equal(a.depth, b.depth);
	assert_int_equal(a.depth_bytes, b.depth_bytes);
	assert_int_equal(a.wait, b.wait);
	assert_int_equal(a.alias, b.alias);
	assert_string_equal(a.unit ? a.unit : "", b.unit ? b.unit : "");
	expect_same_access(a.bind, b.bind);
	expect_same_access(a.send, b.send);
}

static void expect_round_trip(const char *config)
{
	const char *text = shown(config);
	struct policy *given = settings_parse("given", config, strlen(config));
	struct policy *again = settings_parse("shown", text, strlen(text));

	assert_non_null(again);
	assert_int_equal(given->site, again->site);
	assert_int_equal(given->socket_mode, again->socket_mode);
	assert_int_equal(given->message_max, again->message_max);
	assert_memory_equal(given->user_limits, again->user_limits, sizeof(given->user_limits));
	assert_memory_equal(given->total_limits, again->total_limits, sizeof(given->total_limits));
	expect_same_access(given->link ? given->link : &(struct access){ 0 }, again->link);
	for (uint64_t port = 1; port <= 2001; port++)
		expect_same_rule(given, again, port, NULL);
	for (const char *const *name = ARGV("dgram", "dgram/a", "dgram/a/b", "app", "app/é", "x");
	     *name; name++)
		expect_same_rule(given, again, name_number(*name), *name);
	assert_string_equal(shown(text), text);
	policy_free(given);
	policy_free(again);
}

TEST(the_defaults_and_reservations_are_shown, .no_bus = true)
{
	const char *text = shown("");

	assert_contains(text, "[bus]\nsite = 1\nsocket-mode = 666\nmessage-size = 1M\nlink =\n");
	assert_contains(text, "\n[port 1-65535]\ndepth = 4096\nwait = 300\n");
	assert_contains(text, "\n[port #]\ndepth = 4096\ndepth-bytes = 16M\nwait = 300\n");
	assert_contains(text, "\n[port 2000]\nbind =\n\n[port dgram/+/#]\nbind =\n");
	expect_round_trip("");
}

TEST(every_setting_reads_back_the_same, .no_bus = true)
{
	const char *config =
		"[bus]\nsite = 9\nsocket-mode = 060\nmessage-size = 1025\nlink = @0 60901\n"
		"[quota]\ncalls = 5\nbytes = 1G\n[total]\nports = 1000000000\nbytes = 3K\n"
		"[port 1-300]\nbind = 0 *\nwait = 0.001\n[port 7]\nname = seven\nsend =\n"
		"[port 7]\nname = other\n[port 8]\nname = seven\nwait = 2147482.999\n[port 9]\n"
		"[port #]\ndepth = 3\n[port app/+]\nsend = @60999\ndepth-bytes = 1536K\n"
		"[port app/é]\nunit = a@b.service\n[port dgram/a]\nbind = *\n";

	expect_round_trip(config);
	assert_contains(shown(config), "\nlink = @root, 60901\n");
	assert_contains(shown(config), "\n[port 1-300]\nbind = *, root\nwait = 0.001\n");
}

TEST(the_longest_lists_and_lines_read_back_the_same, .no_bus = true)
{
	expect_round_trip(
		shell("echo '[port 7]'; seq -f 'send = %%.0f' 61001 %d; echo unit=%0183d.service",
	              61000 + ACCESS_ENTRIES_MAX, 0));
}

TEST(the_most_sections_leave_the_built_in_ones_as_comments, .no_bus = true)
{
	const char *config = shell("seq -f '[port %%g]\ndepth = 1' %d", SECTIONS_MAX);

	expect_round_trip(config);
	assert_contains(shown(config), "\n# [port 2000]\n# bind =\n");
}

TEST(the_options_count_and_no_broker_starts, .no_bus = true)
{
	file_write("first.conf", "[port 7]\ndepth = 1\n");
	file_write("second.conf", "[bus]\nsite = 2\n[port 7]\ndepth = 2\n");

	const char *text = shell("dgramd --show-config --socket=own --site=3 --defaults=first.conf "
	                         "--config=second.conf");

	assert_contains(text, "\nsite = 3\n");
	assert_contains(text, "\n[port 7]\ndepth = 1\n\n[port 7]\ndepth = 2\n");
	assert_false(file_exists("own"));
}

TEST(a_bad_file_or_a_failed_write_is_an_error, .no_bus = true)
{
	file_write("bad.conf", "[port 7]\ncolour = red\n");

	struct process *bad = RUN("dgramd", "--show-config", "--config=bad.conf");
	struct process *full =
		RUN("sh", "-c", "dgramd --show-config --config=/dev/null >/dev/full");

	assert_int_equal(bad->code, 1);
	assert_string_equal(process_out(bad), "");
	assert_contains(process_err(bad), "bad.conf:2");
	assert_int_equal(full->code, 1);
	assert_contains(process_err(full), "cannot show the configuration: No space");
}
