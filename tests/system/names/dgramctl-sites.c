/* dgramctl with SITE:NAME. */
#include "tests/rig/sites.h"
#include "tests/system/dgramctl/dgramctl.h"

#define AT(site, ...) START("dgramctl", "--socket", site_socket(site), __VA_ARGS__)

TEST(a_call_waits_for_a_server_at_another_site_and_gets_its_error, .no_bus = true)
{
	SITES_START(2, "--export", "app");
	assert_fails(AT(1, "call", "2:app", "x", "--no-wait"), 1, "nobody holds the port");

	struct process *caller = AT(1, "call", "2:app", "seq 100000");

	await_log(caller, "waiting for a server to hold port 2:app");

	struct process *server = AT(2, "serve", "app", "sh");

	assert_string_equal(process_out(process_succeed(caller)), shell("seq 100000"));
	caller = AT(1, "call", "2:app", "echo from $DGRAM_SENDER_SITE >&2; exit 5");
	assert_fails(caller, 1, "port 2:app answered with error 5: from 1\n");
	assert_int_equal(text_count(process_err(caller), "waiting"), 0);
	process_stop(server);
	sites_finish();
}

TEST(a_message_from_another_site_shows_that_site, .no_bus = true)
{
	SITES_START(2, "--export", "app");
	process_succeed(AT(1, "send", "2:app", text_format("%05000d", 1)));

	const char *json =
		process_out(process_succeed(AT(2, "receive", "app", "--count=1", "--json")));

	assert_contains(json, "\"uid\":null,\"gid\":null,\"pid\":null,\"site\":1,\"size\":5000,");
	sites_finish();
}
