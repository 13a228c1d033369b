/* The configuration of the gateway, as --check-config judges it. Nothing here opens a socket. */
#include "tests/paths.h"
#include "tests/system/dgramctl/dgramctl.h"

#define ENTRY "[agent a]\nport = 400\n"

static struct process *check(const char *config)
{
	file_write("agents.conf", config);
	return START("dgram-agents", "--check-config", "--config", "agents.conf");
}

TEST(without_a_file_it_has_loopback_and_no_id, .no_bus = true)
{
	const char *settings = shell("dgram-agents --check-config");

	assert_contains(settings, "listen = 127.0.0.1:7062\n");
	assert_int_equal(text_count(settings, "listen"), 1);
	assert_null(strstr(settings, "[agent"));
}

TEST(any_address_but_loopback_needs_a_secret_for_every_id, .no_bus = true)
{
	static const char *const loopback[] = { "127.0.0.1", "127.9.9.9", "localhost", "[::1]",
		                                "[::ffff:127.0.0.1]" };
	static const char *const others[] = {
		"0.0.0.0", "[::]", "192.0.2.1", "[2001:db8::1]", "[::127.0.0.1]", "[::ffff:0.0.0.0]"
	};

	shell("umask 077; echo sesame >key");
	for (size_t i = 0; i < ARRAY_SIZE(loopback); i++)
		process_succeed(
			check(text_format("[gateway]\nlisten = %s:1\n" ENTRY, loopback[i])));
	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		const char *config = text_format(
			"[gateway]\nlisten = [::1]:1\nlisten = %s:1\n" ENTRY "secret-file = key\n",
			others[i]);

		assert_null(strstr(process_out(process_succeed(check(config))), "sesame"));
		assert_fails(check(text_format("%s[agent b]\nport = 401\n", config)), 1,
		             "[agent b] needs a secret-file");
	}
}

TEST(a_secret_is_found_beside_the_configuration, .no_bus = true)
{
	shell("mkdir etc; echo sesame >etc/key; chmod 644 etc/key");
	file_write("etc/agents.conf", ENTRY "secret-file = key\n");
	assert_contains(shell("dgram-agents --check-config --config etc/agents.conf 2>&1"),
	                "every user can read the secret in etc/key");
}

TEST(each_mistake_is_named, .no_bus = true)
{
	static const char *const cases[][2] = {
		{ "[gateway]\nlisten = 7062\n", "agents.conf:2: listen is a numeric address" },
		{ "[gateway]\nlisten = ::1:7062\n", "[::1]:7062" },
		{ "[gateway]\nlisten = :7062\n", "numeric address" },
		{ "[gateway]\nmemory = 16\n", "from 32 to" },
		{ "[agent a b]\n", "an id is up to 63" },
		{ "[agent a]\n", "[agent a] needs a port" },
		{ ENTRY ENTRY, "there is an [agent a] already" },
		{ ENTRY "[agent b]\nport = 400\n", "[agent b] has the port of an earlier id" },
		{ "[agent a]\nport = 7062\n", "the gateway's own port" },
		{ ENTRY "mode = stream\n", "mode is packet or datagram" },
		{ ENTRY "allow = 7\n", "needs \"mode = datagram\"" },
		{ ENTRY "mode = datagram\nallow = 7, printer\n", "not \"printer\"" },
		{ ENTRY "mode = datagram\nallow = names:7-8\n", "not \"names:7-8\"" },
		{ ENTRY "mode = datagram\nanswers = no\n", "mean nothing" },
		{ ENTRY "unprompted = \"!\"\n", "without quotes" },
		{ ENTRY "secret-file = missing\n", "No such file" },
		{ ENTRY "secret-file = /dev/null\n", "one line of 1 to 256 bytes" },
		{ ENTRY "secret-file = agents.conf\n", "one line of 1 to 256 bytes" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_fails(check(cases[i][0]), 1, cases[i][1]);
}

TEST(the_sample_is_valid_and_shows_the_real_defaults, .no_bus = true)
{
	const char *sample = shell("sed 's/^;//' '%s/systemd/agents.conf'", SOURCE_DIRECTORY);

	shell("umask 077; echo sesame >sensor.secret");
	assert_contains(process_out(process_succeed(check(sample))),
	                shell("dgram-agents --check-config"));
}
