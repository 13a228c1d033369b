/* What dgram-link is told: its options, its file, and the ways to log in. */
#include "tests/paths.h"
#include "tests/rig/sites.h"
#include "tests/system/dgramctl/dgramctl.h"

#define SECRET "s3cret+/=word"
#define CHECK(...) START("dgram-link", "--check-config", __VA_ARGS__)

TEST(a_mistaken_option_is_explained, .no_bus = true)
{
	static const struct {
		const char *option, *message;
	} mistakes[] = {
		{ "--export=0", "--export must be a port from 1 to 65535" },
		{ "--export=65536", "not '65536'" },
		{ "--export=9-7", "a rising range" },
		{ "--export=7,,8", "an empty entry" },
		{ "--map=7", "must be LOCAL=SITE:PORT" },
		{ "--map=7=8", "not '7=8'" },
		{ "--map=7=256:8", "SITE from 1 to 255" },
		{ "--map=7=2:8,7=3:8", "names port 7 twice" },
		{ "--export=a b", "'a b', which is no name or pattern: a name has no blanks" },
		{ "--export=app/#/a", "# is only the last" },
		{ "--map=a=b", "not 'a=b'" },
		{ "--map==2:a", "must be LOCAL=SITE:PORT" },
		{ "--map=a=2:", "must be LOCAL=SITE:PORT" },
		{ "--map=72057594037927937=2:a", "LOCAL a name or from 1 to 65535" },
		{ "--map=a/#=2:a", "'a/#', which is no name" },
		{ "--map=a=2:b:c", "'b:c', which is no name" },
		{ "--map=a=b=2:c=d,a=b=3:8", "names port a=b twice" },
		{ "--topics=a/#/b", "'a/#/b', which is no topic or pattern: + and # are" },
		{ "--topics=a b:c", "'b:c', which is no topic" },
		{ "--prefix=a.b", "letters, digits, - and _" },
		{ "--server=http://127.0.0.1", "must be like nats://HOST:PORT" },
		{ "--server=127.0.0.1:65536", "must be like nats://HOST:PORT" },
		{ "--server=nats://", "must be like nats://HOST:PORT" },
		{ "--server=nats://me:" SECRET "@127.0.0.1", "must not hold a user, password" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++) {
		struct process *link = CHECK(mistakes[i].option);

		assert_fails(link, 2, mistakes[i].message);
		assert_null(strstr(process_err(link), SECRET));
	}
}

TEST(a_mistaken_file_is_explained, .no_bus = true)
{
	static const struct {
		const char *lines, *message;
	} mistakes[] = {
		{ "export = 7even", "link.conf:3: export must be a port" },
		{ "exports = 7", "exports" },
		{ "prefix =", "link.conf:3: prefix" },
		{ "topics = a, dgram/#", "topics cannot start with the prefix" },
		{ "user = me", "user and password-file go together" },
		{ "tls-key = two", "tls-cert and tls-key go together" },
		{ "token-file = two\ncredentials = two", "choose one way to log in" },
		{ "token-file = absent", "cannot read absent: No such file" },
		{ "credentials = absent", "cannot read absent: No such file" },
		{ "token-file = /dev/null", "must hold just the secret" },
		{ "token-file = /dev/zero", "must hold just the secret" },
		{ "token-file = two", "two must hold just the secret" },
		{ "tls-ca = two", "'two'" },
	};

	file_write("two", SECRET "\nlines\n");
	assert_fails(CHECK("--export=7"), 1, "no NATS server is named");
	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++) {
		file_write("link.conf",
		           text_format("[link]\nserver = 127.0.0.1:1\n%s\n", mistakes[i].lines));

		struct process *link = CHECK("--config=link.conf");

		assert_fails(link, 1, mistakes[i].message);
		assert_null(strstr(process_err(link), SECRET));
	}
}

TEST(the_sample_is_valid, .no_bus = true)
{
	file_write("on.conf", shell("sed 's/^;//' '%s/systemd/link.conf'", SOURCE_DIRECTORY));
	shell("sed -i '/^\\(user\\|password\\|tls\\)/d' on.conf");
	process_succeed(CHECK("--config=on.conf"));
}

TEST(a_file_from_windows_sets_up_a_link_and_the_command_line_wins, .no_bus = true)
{
	file_write("token", "\xef\xbb\xbf" SECRET "\r\n");
	file_write("link.conf",
	           text_format("\xef\xbb\xbf[Link]\r\nServer = %s/\r\nprefix = other\r\n"
	                       "token-file = token\r\nmap = 1700 = 2:7 # there\r\n",
	                       nats_url(0)));
	NATS_START("--auth", SECRET);
	site_start(1);
	site_start(2);
	link_start(1, ARGV("--prefix=ours", "--config=link.conf"));
	LINK_START(2, "--prefix=ours", "--token-file=token", "--export=7");
	sites_await(2);
	send_text(site_connect(1), 1700, 0, "mapped");
	expect_text(site_connect(2), 7, "mapped");
	sites_finish();
}

/* The permissions are those that dgram-sites(7) gives. */
TEST(a_user_who_may_speak_only_for_one_site_can_be_that_site_alone, .no_bus = true)
{
	const char *rules =
		shell("sed -n '/^permissions/,/^}/p' '%s/man/dgram-sites.7.scd'", SOURCE_DIRECTORY);

	file_write("right", SECRET "\n");
	file_write("wrong", SECRET "2\n");
	file_write("nats.conf",
	           text_format("authorization { users = [ { user: any, password: '%s' }\n"
	                       "{ user: two, password: '%s'\n%s } ] }\n",
	                       SECRET, SECRET, rules));
	NATS_START("--config=nats.conf");
	for (uint32_t site = 1; site <= 3; site++)
		site_start(site);
	await_log(LINK_START(1, "--user=any", "--password-file=wrong"), "Authorization Violation");
	assert_null(strstr(process_err(process_succeed(process_stop(site_link(1)))), SECRET));
	LINK_START(1, "--user=any", "--password-file=right");
	LINK_START(2, "--user=two", "--password-file=right");
	sites_await(2);
	assert_null(strstr(process_err(site_link(2)), "may not use"));
	assert_null(strstr(process_err(site_link(2)), SECRET));
	await_log(LINK_START(3, "--user=two", "--password-file=right"), "may not use a subject");
	assert_false(site_reaches(1, 3));
	sites_finish();
}

/* The pair was made for this test, and opens nothing else. */
TEST(an_nkey_logs_in, .no_bus = true)
{
	const char *key = "UBRBFZ3RZQAW62E52B4EXYWYTHM6AVHT64PFBTUBYC2E57UBGKUHDOAI";

	file_write("seed", "SUAOJWBFXE55ITQ72BUFXJ66FFCT2SGZLQLYUJILOAAXLODUF5YRTPMZUA\n");
	file_write("nats.conf", text_format("authorization { users = [ { nkey: %s } ] }\n", key));
	NATS_START("--config=nats.conf");
	site_start(1);
	await_log(LINK_START(1, "--nkey", key, "--seed-file=seed"), "has joined");
	sites_finish();
}

static void expect_login(const char *authorization, const char *const *arguments)
{
	file_write("nats.conf", text_format("authorization { %s }\n", authorization));
	NATS_START("--config=nats.conf");
	site_start(1);
	await_log(link_start(1, arguments), "has joined");
	sites_finish();
}

TEST(a_user_and_a_password_may_hold_any_character, .no_bus = true)
{
	file_write("password", "a\"b\\n\tc %s \xc3\xa9\x01\n");
	expect_login("user: 'OFFICE\\tom \"x\"', password: 'a\"b\\n\tc %s \xc3\xa9\x01'",
	             ARGV("--server", nats_url(0), "--user=OFFICE\\tom \"x\"",
	                  "--password-file=password"));
}

TEST(a_token_may_hold_any_character, .no_bus = true)
{
	file_write("token", "\",\"x\":\"\\\n");
	expect_login("token: '\",\"x\":\"\\'", ARGV("--server", nats_url(0), "--token-file=token"));
}

TEST(a_login_that_is_refused_after_an_outage_is_reported, .no_bus = true)
{
	file_write("token", SECRET);
	NATS_START("--auth", SECRET);
	site_start(1);
	await_log(LINK_START(1, "--token-file=token"), "has joined");
	process_kill(nats_process(0));
	NATS_START("--auth", "changed");
	await_log(site_link(1), "Authorization Violation");
	process_kill(nats_process(0));
	NATS_START("--auth", SECRET);
	WAIT_UNTIL(text_count(process_err(site_link(1)), "has joined") == 2);
	sites_finish();
}
