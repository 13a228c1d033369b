/* A cluster of three servers. Its elections take seconds, so this is a program by itself. */
#include "tests/rig/rig.h"
#include "tests/rig/sites.h"

static void cluster_start(void)
{
	const char *routes[SERVERS_AT_MOST];

	for (unsigned i = 0; i < SERVERS_AT_MOST; i++)
		routes[i] = text_format("nats://127.0.0.1:%u", loopback_port());
	for (unsigned i = 0; i < SERVERS_AT_MOST; i++)
		nats_start(i, ARGV("--jetstream", text_format("--name=server%u", i),
		                   "--cluster_name=test", "--cluster", routes[i], "--routes",
		                   text_format("%s,%s,%s", routes[0], routes[1], routes[2])));
	/* A stream that is made before all three have joined gets only one copy. */
	for (unsigned i = 0; i < SERVERS_AT_MOST; i++)
		await_log(nats_process(i), "metadata leader");
}

static unsigned server_with_stream(const char *stream)
{
	for (unsigned i = 0; i < SERVERS_AT_MOST; i++)
		if (strstr(process_err(nats_process(i)),
		           text_format("stream leader for '$G > %s'", stream)))
			return i;
	FAIL("no server has the stream %s", stream);
}

TEST(traffic_goes_on_when_the_cluster_loses_the_server_with_its_stream, .no_bus = true,
     .seconds = 120)
{
	cluster_start();
	for (uint32_t site = 1; site <= 2; site++) {
		site_start(site);
		LINK_START(site, "--server", nats_url(1), "--server", nats_url(2), "--export=7");
	}
	sites_await(2);

	dgram_conn *here = site_connect(1), *there = site_connect(2);
	unsigned leader = server_with_stream("dgram-2");
	struct dgram_message message;

	assert_ok(dgram_conn_send(here, AT_SITE(2, 7), 0, "before", 6, 0, PATIENCE_MS));
	expect_text(there, 7, "before");
	process_freeze(nats_process(leader));
	assert_ok(dgram_conn_send(here, AT_SITE(2, 7), 0, "after", 5, 0, PATIENCE_MS));
	process_kill(nats_process(leader));
	assert_ok(dgram_conn_receive(there, 7, &message, 0, 3 * PATIENCE_MS));
	assert_string_equal(message.data, "after");
	sites_finish();
}
