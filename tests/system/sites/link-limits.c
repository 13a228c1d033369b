/* The limits that a NATS server or account may set, and streams that an administrator has made. */
#include "tests/rig/rig.h"
#include "tests/rig/sites.h"

#define PIECES 1100 /* more than JetStream delivers unacknowledged */
#define BULK 30000  /* datagrams: more than the smallest stream holds */

#define ACCOUNT(limits) "accounts { A { " limits ", users [{ user: a }] } }, no_auth_user: a"

static void server_start(const char *config)
{
	file_write("nats.conf", text_format("%s\n", config));
	NATS_START("--config=nats.conf");
}

static void links_start(void)
{
	for (uint32_t site = 1; site <= 2; site++) {
		site_start(site);
		LINK_START(site, "--export=7");
	}
	sites_await(2);
}

static void expect_bulk(uint32_t from, uint32_t to, int count)
{
	struct process *receiver = START("dgramctl", "receive", "7", "--socket", site_socket(to),
	                                 text_format("--count=%d", count), "--timeout=20");

	shell("seq %d | dgramctl send %u:7 --timeout=20 --socket %s", count, to, site_socket(from));
	assert_true(strcmp(process_out(process_succeed(receiver)), shell("seq %d", count)) == 0);
}

static void expect_traffic(void)
{
	dgram_conn *here = site_connect(1), *there = site_connect(2);

	for (unsigned number = 0; number < PIECES; number++) {
		assert_ok(dgram_conn_send(here, AT_SITE(2, 7), 0, &number, sizeof(number), 0,
		                          PATIENCE_MS));
		expect_numbers(there, 7, number, 1);
	}
	assert_ok(dgram_conn_unbind(there, 7));
	expect_bulk(1, 2, BULK);
	expect_bulk(2, 1, BULK);
}

#define CARRIES(title, config)                                              \
	TEST(sites_are_linked_##title, .no_bus = true)                      \
	{                                                                   \
		server_start(config);                                       \
		links_start();                                              \
		expect_traffic();                                           \
		assert_null(strstr(process_err(site_link(2)), "one copy")); \
		sites_finish();                                             \
	}

CARRIES(by_a_server_without_a_memory_store, "jetstream { max_mem: 0, max_file: 1G }")
CARRIES(by_a_server_without_a_file_store, "jetstream { max_mem: 1G, max_file: 0 }")
CARRIES(in_an_account_without_a_memory_store, ACCOUNT("jetstream { max_mem: 0, max_file: 1G }"))
CARRIES(in_an_account_without_a_file_store, ACCOUNT("jetstream { max_mem: 1G, max_file: 0 }"))
CARRIES(in_an_account_with_little_disk, ACCOUNT("jetstream { max_mem: 0, max_file: 2MB }"))
CARRIES(in_an_account_with_little_memory, ACCOUNT("jetstream { max_mem: 4M, max_file: 0 }"))
CARRIES(in_an_account_that_limits_each_stream,
        ACCOUNT("jetstream { max_bytes_required: true, mem_max_stream_bytes: 1MB,"
                "disk_max_stream_bytes: 1MB, max_streams: 2, max_consumers: 1 }"))
CARRIES(by_a_server_with_limits, "jetstream { limits { max_ack_pending: 1000, max_ha_assets: 1,"
                                 "max_request_batch: 1, duplicate_window: \"1s\" } }")
CARRIES(with_a_single_piece_unacknowledged, ACCOUNT("jetstream { max_ack_pending: 1 }"))

TEST(a_limit_on_each_stream_does_not_stop_two_busy_sites, .no_bus = true)
{
	server_start(
		ACCOUNT("jetstream { mem_max_stream_bytes: 8MB, disk_max_stream_bytes: 8MB }"));
	links_start();
	expect_bulk(1, 2, 4 * BULK);
	expect_bulk(2, 1, 4 * BULK);
	sites_finish();
}

static void expect_report(const char *config, const char *report)
{
	server_start(config);
	site_start(1);
	await_log(LINK_START(1), report);
	sites_finish();
}

TEST(an_account_without_room_is_reported, .no_bus = true)
{
	expect_report(ACCOUNT("jetstream { max_mem: 100K, max_file: 100K }"),
	              "cannot open the stream dgram-1: insufficient storage");
}

TEST(a_limit_on_subscriptions_is_reported, .no_bus = true)
{
	expect_report("max_subscriptions: 2", "maximum subscriptions exceeded");
}

static void stream_make(const char *fields)
{
	const char *json =
		text_format("{\"name\":\"dgram-2\",\"subjects\":[\"dgram.piece.2.*\"],%s}", fields);

	NATS_START();
	nats_publish("$JS.API.STREAM.CREATE.dgram-2 _INBOX.test", json, strlen(json));
	WAIT_UNTIL(file_exists("nats0/jetstream/$G/streams/dgram-2/meta.inf"));
}

/* The stream takes no more than half of the pieces, unless acknowledging them makes room. */
static void expect_retention_works(const char *retention)
{
	stream_make(text_format("\"retention\":\"%s\",\"discard\":\"new\",\"max_msgs\":%d",
	                        retention, PIECES / 2));
	links_start();
	expect_traffic();
	process_kill(site_link(2));
	await_log(LINK_START(2, "--export=7"), "has joined");
	expect_traffic();
	sites_finish();
}

TEST(a_work_queue_is_used_as_it_is, .no_bus = true)
{
	expect_retention_works("workqueue");
}

TEST(a_stream_that_retains_by_interest_is_used_as_it_is, .no_bus = true)
{
	expect_retention_works("interest");
}

TEST(a_stream_that_cannot_take_a_whole_piece_is_reported, .no_bus = true)
{
	stream_make("\"max_msg_size\":4096");
	links_start();
	assert_contains(process_err(site_link(2)), "needs a max_msg_size of at least 65536");
	sites_finish();
}
