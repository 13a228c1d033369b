/* dgramctl stats --prometheus, and that it accounts for every loss and refusal. */
#include <dgram/topics.h>

#include "tests/rig/transfers.h"
#include "tests/system/dgramctl/dgramctl.h"

#define assert_metric(line) assert_contains(DGRAMCTL("stats", "--prometheus"), "\n" line "\n")

/* Lists the lines that break the format: each family is helped, typed, in one piece, and unique. */
static const char format_check[] =
	"/^# HELP [a-z_]+ [A-Z].*[.]$/ && !seen[$3]++ && !/See dgramd/ { helped = $3; next }"
	"/^# TYPE [a-z_]+ (gauge|counter)$/ && $3 == helped &&"
	"	($4 == \"counter\") == ($3 ~ /_total$/) { typed = $3; next }"
	"/^[a-z_]+([{][a-z]+=\"[a-z0-9_]+\"[}])? [0-9]+([.][0-9]+)?$/ && !series[$1]++ {"
	"	sub(/[{ ].*/, \"\"); if ($0 == typed) next }"
	"{ print }";

TEST(metrics_are_in_the_exposition_format)
{
	bus_connect_bound(7);
	DGRAMCTL("send", "8", "x");
	assert_string_equal(shell("dgramctl stats --prometheus | awk '%s'", format_check), "");
	assert_metric("# TYPE dgram_uptime_seconds gauge");
	assert_metric("dgram_accepted_total 1");
}

TEST(a_bus_without_a_journal_is_unprotected)
{
	assert_metric("dgram_unprotected 0");
	bus_stop();
	BUS_START(WITHOUT_JOURNAL);
	assert_metric("dgram_unprotected 1");
}

TEST(each_port_has_its_own_series, .config = "[port 8]\ndepth = 16\n")
{
	dgram_conn *sender = bus_connect();

	bus_connect_bound(60000);
	assert_int_equal(fill_port(sender, 8), 16);
	assert_metric("dgram_port_held{port=\"8\"} 0\ndgram_port_held{port=\"60000\"} 1");
	assert_metric("dgram_port_queued{port=\"8\"} 16");
	assert_metric("dgram_port_depth{port=\"8\"} 16");
	assert_metric("dgram_port_blocked{port=\"8\"} 1");

	bus_disconnect(sender);
	expect_numbers(bus_connect_bound(8), 8, 0, 5);
	assert_ok(dgram_conn_purge(bus_connect(), 8, 0));
	assert_metric("dgram_port_accepted_total{port=\"8\"} 16");
	assert_metric("dgram_port_received_total{port=\"8\"} 5");
	assert_metric("dgram_port_lost_total{port=\"8\"} 11");
}

TEST(reply_ports_and_source_ports_make_no_series)
{
	dgram_conn *caller = bus_connect();

	for (unsigned i = 0; i < 20; i++) {
		start_call(caller, 7, "waiting", 0);
		send_text(caller, 7, 65000 + i, "waiting");
	}
	bus_settle();
	assert_metric("dgram_calls 20");
	assert_int_equal(text_count(DGRAMCTL("stats", "--prometheus"), "dgram_port_queued{"), 1);
}

TEST(transfers_are_counted_by_outcome)
{
	dgram_conn *conn = bus_connect();

	complete_well(start_send_from_any(conn, MEETING(0, { 7 }), "", 0), NULL);
	start_receive_any(conn, 7, NULL, 0);
	bus_settle();
	assert_metric("dgram_transfers_total{outcome=\"discarded\"} 1");
	assert_metric("dgram_transfers_total{outcome=\"done\"} 0");
	assert_metric("dgram_operations 1");
}

TEST(named_ports_have_series_by_name,
     .config = "[port 8]\nname = eight\n[port #]\ndepth-bytes = 2M\n")
{
	dgram_conn *conn = bus_connect_bound(8);

	assert_ok(dgram_conn_send(conn, dgram_named("a\"b\\c"), 0, blank(5000), 5000, 0,
	                          PATIENCE_MS));
	bus_settle();
	assert_metric("dgram_queued_bytes 5000");
	assert_metric("dgram_port_queued{port=\"a\\\"b\\\\c\"} 1");
	assert_metric("dgram_port_queued_bytes{port=\"a\\\"b\\\\c\"} 5000");
	assert_metric("dgram_port_depth_bytes{port=\"a\\\"b\\\\c\"} 2097152");
	assert_metric("dgram_port_alias{port=\"8\",alias=\"eight\"} 1");
	assert_int_equal(text_count(DGRAMCTL("stats", "--prometheus"), "dgram_port_depth_bytes{"),
	                 1);
}

TEST(transfers_are_counted_at_both_ports)
{
	dgram_conn *conn = bus_connect();

	complete_well(start_send(conn, MEETING(7, { 8 }), blank(250), 250),
	              start_receive(conn, MEETING(8, { 7 }), blank(999), 999));
	start_receive_any(conn, 8, NULL, 0);
	bus_settle();
	assert_metric("dgram_port_transfers_total{port=\"7\"} "
	              "1\ndgram_port_transfers_total{port=\"8\"} 1");
	assert_metric("dgram_port_transferred_bytes_total{port=\"7\"} 250");
	assert_metric("dgram_port_transferred_bytes_total{port=\"8\"} 250");
	assert_metric("dgram_port_operations{port=\"7\"} 0\ndgram_port_operations{port=\"8\"} 1");
}

TEST(stats_has_one_form_at_a_time, .no_bus = true)
{
	assert_fails(START("dgramctl", "stats", "--json", "--prometheus"), 2, "choose one");
}

static void lose_to_a_crash(dgram_conn *conn)
{
	start_call(conn, 1, "cut short", 0);
	bus_settle();
	bus_crash();
}

static void lose_to_restart(dgram_conn *conn)
{
	start_call(conn, 1, "cut short", 0);
	bus_settle();
	bus_restart();
}

static void lose_to_expiry(dgram_conn *conn)
{
	send_text(conn, 2, 0, "unwanted");
	WAIT_UNTIL(bus_counter("queued") == 0);
}

static void lose_to_purge(dgram_conn *conn)
{
	send_text(conn, 3, 0, "purged");
	assert_int_equal(dgram_conn_purge(conn, 3, 0), 1);
}

static void lose_to_withdrawal(dgram_conn *conn)
{
	assert_ok(dgram_conn_call_cancel(conn, start_call(conn, 4, "never mind", 0)));
}

static void lose_to_lateness(dgram_conn *conn)
{
	uint32_t call = start_call(conn, 5, "hurry", 0);
	struct dgram_message request = expect_text(conn, 5, "hurry");

	assert_ok(dgram_conn_call_cancel(conn, call));
	reply_text(conn, &request, "too late");
}

static void lose_an_orphan(dgram_conn *conn)
{
	dgram_conn *asker = bus_connect();

	send_text(asker, 6, 60, "goodbye");

	struct dgram_message request = expect_text(conn, 6, "goodbye");

	bus_disconnect(asker);
	reply_text(conn, &request, "to nobody");
}

static void lose_for_lack_of_room(dgram_conn *conn)
{
	send_text(conn, 7, 70, "ask");

	struct dgram_message request = expect_text(conn, 7, "ask");

	fill_port(conn, 70);
	reply_text(conn, &request, "one too many");
}

/* A reply does not wait to be allowed, so its refusal is a loss. */
static void lose_to_refusal(dgram_conn *conn)
{
	struct dgram_message forged = { .to.port = 200, .from.port = 8, .sender = stamp_of(conn) };

	reply_text(conn, &forged, "from a reserved port");
}

static void lose_to_a_site(dgram_conn *conn)
{
	struct dgram_message forged = { .from = { .site = 9, .port = 8 } };

	reply_text(conn, &forged, "to a site that was never heard of");
}

static void lose_to_slowness(dgram_conn *conn)
{
	assert_ok(dgram_conn_subscribe(conn, "news", dgram_port("shallow"), 0));
	for (int i = 0; i < 2; i++)
		assert_ok(dgram_conn_publish(conn, "news", "", 0, 0, PATIENCE_MS));
}

static void pass_unwanted_descriptors(dgram_conn *conn)
{
	assert_errno(dgram_conn_send_fds(conn, dgram_local(13), 0, "", 0, &(int){ STDIN_FILENO }, 1,
	                                 0, PATIENCE_MS),
	             EOPNOTSUPP);
}

static void be_denied(dgram_conn *conn)
{
	assert_errno(try_send(conn, 9, 200, 0, PATIENCE_MS), EACCES);
}

static void find_no_holder(dgram_conn *conn)
{
	assert_errno(try_send(conn, 10, 0, DGRAM_NEED_HOLDER, PATIENCE_MS), ECONNREFUSED);
}

static void exceed_a_quota(dgram_conn *conn)
{
	struct dgram_message answer;

	start_call(conn, 11, "the one allowed", 0);
	assert_errno(dgram_conn_call(conn, dgram_local(11), "", 0, &answer, 0, PATIENCE_MS),
	             EDQUOT);
}

static void miss_a_site(dgram_conn *conn)
{
	const struct dgram_address nowhere = { .site = 9, .port = 12 };

	assert_errno(dgram_conn_send(conn, nowhere, 0, "", 0, 0, PATIENCE_MS), EHOSTUNREACH);
}

static void exceed_a_size(dgram_conn *conn)
{
	struct dgram_message answer;

	assert_errno(dgram_conn_call(conn, dgram_named("classic"), blank(101), 101, &answer, 0,
	                             PATIENCE_MS),
	             EMSGSIZE);
}

static const struct mishap {
	const char *total, *reason;
	void (*provoke)(dgram_conn *conn);
	uid_t uid;
} mishaps[] = {
	/* These two come first, since each zeroes the others. */
	{ "lost", "crash", lose_to_a_crash, 0 },
	{ "lost", "restart", lose_to_restart, 0 },
	{ "lost", "expired", lose_to_expiry, 0 },
	{ "lost", "purged", lose_to_purge, 0 },
	{ "lost", "withdrawn", lose_to_withdrawal, 0 },
	{ "lost", "late", lose_to_lateness, 0 },
	{ "lost", "orphaned", lose_an_orphan, 0 },
	{ "lost", "no_room", lose_for_lack_of_room, 0 },
	{ "lost", "refused", lose_to_refusal, ALICE },
	{ "lost", "site", lose_to_a_site, 0 },
	{ "lost", "slow", lose_to_slowness, 0 },
	{ "refused", "descriptors", pass_unwanted_descriptors, 0 },
	{ "refused", "denied", be_denied, ALICE },
	{ "refused", "no_holder", find_no_holder, 0 },
	{ "refused", "address", miss_a_site, 0 },
	{ "refused", "size", exceed_a_size, 0 },
	{ "refused", "quota", exceed_a_quota, 0 },
};

TEST(every_reason_for_loss_or_refusal_is_counted_once, .no_bus = true, .needs_root = true)
{
	const char *metrics = "";

	BUS_START(.config = "[port 2]\nwait = 0.02\n[port 70]\ndepth = 4\n[quota]\ncalls = 1\n"
	                    "[port 14]\nname = classic\n[port shallow]\ndepth = 1\n",
	          .flags = ARGV("--state-dir", "state"));
	for (size_t i = 0; i < ARRAY_SIZE(mishaps); i++) {
		const struct mishap *mishap = &mishaps[i];

		mishap->provoke(bus_connect_as(mishap->uid, 0));
		bus_settle();
		metrics = shell("dgramctl stats --prometheus | grep '{reason='");
		assert_contains(metrics, text_format("dgram_%s_total{reason=\"%s\"} 1\n",
		                                     mishap->total, mishap->reason));
		assert_int_equal(text_count(metrics, "} 1\n"), MAX(i, 1));
	}
	/* A new reason needs a row above. */
	assert_int_equal(text_count(metrics, "\n"), ARRAY_SIZE(mishaps));
}
