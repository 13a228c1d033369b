/* dgram-link among others: rivals, foreign messages, other buses, and unsuitable servers. */
#include <signal.h>

#include "tests/rig/sites.h"
#include "tests/system/dgramctl/dgramctl.h"

static void expect_crossing(const char *text)
{
	dgram_conn *receiver = site_connect(2);

	assert_ok(dgram_conn_send(site_connect(1), AT_SITE(2, 7), 0, text, strlen(text), 0,
	                          PATIENCE_MS));
	expect_text(receiver, 7, text);
	assert_ok(dgram_conn_unbind(receiver, 7));
}

/* Another machine, whose broker has been given the number 2 as well. */
static struct process *rival_start(const char *prefix)
{
	return START("dgram-link", "--server", nats_url(0), "--export=7", "--prefix", prefix);
}

static const char *report_of(struct process *link)
{
	size_t before = strlen(process_err(link));

	assert_ok(kill(link->pid, SIGHUP));
	WAIT_UNTIL(strstr(process_err(link) + before, "malformed messages\n"));
	return process_err(link) + before;
}

TEST(the_second_link_for_a_site_is_refused, .config = "[bus]\nsite = 2\n")
{
	SITES_START(2, "--export=7");
	assert_fails(rival_start("dgram"), 1, "refused: another link is site 2 already");
	await_log(site_link(2), "another link claims to be site 2");
	assert_string_equal(shell("dgramctl sites | awk 'NR > 1 { print $1, $2 }'"), "2 here\n");
	expect_crossing("to the first");
	assert_int_equal(bus_counter("accepted"), 0);
	sites_finish();
}

TEST(a_link_that_was_cut_off_wins_its_site_back, .config = "[bus]\nsite = 2\n")
{
	NATS_START();
	site_start(2);
	await_log(LINK_START(2, "--export=7"), "has joined");
	process_freeze(site_link(2));

	struct process *rival = rival_start("dgram");

	await_log(rival, "has joined");
	process_thaw(site_link(2));
	assert_fails(rival, 1, "refused: another link is site 2 already");
	site_start(1);
	LINK_START(1);
	sites_await(2);
	expect_crossing("to the first");
	sites_finish();
}

TEST(a_link_that_was_just_killed_is_no_rival, .no_bus = true)
{
	SITES_START(2, "--export=7");
	for (int i = 0; i < 10; i++) {
		process_kill(site_link(2));
		await_log(LINK_START(2, "--export=7"), "site 2 has joined");
	}
	expect_crossing("to the last");
	sites_finish();
}

TEST(buses_with_different_prefixes_share_a_server_and_nothing_else, .config = "[bus]\nsite = 2\n")
{
	SITES_START(2, "--export=7");
	await_log(rival_start("other"), "site 2 has joined");
	expect_crossing("to our own");
	assert_string_equal(shell("dgramctl sites | awk 'NR > 1 { print $1, $2 }'"), "2 here\n");
	sites_finish();
}

TEST(malformed_messages_are_counted_and_dropped, .no_bus = true)
{
	static const char long_piece[70000] = "DGP1", empty_piece[32] = "DGP1";
	static const char beat[40] = "DGS1\1", odd_signal[40] = "DGS1";
	static const char later_signal[48] = "DGS1\x63"; /* neither counted, nor a rival's */
	static const struct {
		const char *subject, *data;
		size_t size;
	} messages[] = {
		{ "dgram.piece.2.1", "", 0 },
		{ "dgram.piece.2.1", "DGP1", 4 },
		{ "dgram.piece.2.1", beat, sizeof(beat) },
		{ "dgram.piece.2.1", long_piece, sizeof(long_piece) },
		{ "dgram.piece.2.2", empty_piece, sizeof(empty_piece) },
		{ "dgram.piece.2.256", empty_piece, sizeof(empty_piece) },
		{ "dgram.signal.2.2", later_signal, sizeof(later_signal) },
		{ "dgram.signal.2.1", "", 0 },
		{ "dgram.signal.2.1", beat, sizeof(beat) - 1 },
		{ "dgram.signal.2.1", odd_signal, sizeof(odd_signal) },
		{ "dgram.signal.0.\x1b[2J", beat, sizeof(beat) },
	};

	SITES_START(2, "--export=7");
	for (size_t i = 0; i < ARRAY_SIZE(messages); i++)
		nats_publish(messages[i].subject, messages[i].data, messages[i].size);
	await_log(site_link(2), "(10 so far)");
	expect_crossing("still there");
	assert_contains(report_of(site_link(2)), "; 10 malformed messages");
	assert_null(strchr(process_err(site_link(2)), '\x1b'));
	sites_finish();
}

/* A report counts pieces, and not the beats that go on for ever. */
static const char *reports_of_three(void)
{
	return text_format("%s%s%s", report_of(site_link(1)), report_of(site_link(2)),
	                   report_of(site_link(3)));
}

/* For longer than a broker waits before it asks after a piece. */
static bool three_stay_quiet(dgram_conn *bystander)
{
	const char *before = reports_of_three();
	struct dgram_message message;

	assert_errno(dgram_conn_receive(bystander, 7, &message, 0, 1200), ETIMEDOUT);
	return strcmp(reports_of_three(), before) == 0;
}

TEST(one_datagram_among_three_sites_arrives_once_and_traffic_stops, .no_bus = true)
{
	SITES_START(3, "--export=7");

	dgram_conn *bystander = site_connect(3);

	expect_crossing("once");
	WAIT_UNTIL(site_counter(1, "queued") == 0);
	WAIT_UNTIL(three_stay_quiet(bystander));
	assert_int_equal(site_counter(2, "accepted"), 1);
	assert_int_equal(site_counter(3, "accepted"), 0);
	sites_finish();
}

TEST(a_stream_that_is_deleted_is_made_again, .no_bus = true)
{
	SITES_START(2, "--export=7");
	nats_publish("$JS.API.STREAM.DELETE.dgram-2 _INBOX.test", "", 0);
	expect_crossing("all the same");
	sites_finish();
}

/* As one for a piece of the stream that a restart of the server took away. */
/* nats-server 2.9 believes it, and the link has to make its consumer again. 2.10 does not. */
TEST(a_stale_acknowledgement_does_not_stop_the_traffic, .no_bus = true)
{
	SITES_START(2, "--export=7");
	nats_publish("$JS.ACK.dgram-2.link.1.5000.5000.1.0", "+ACK", 4);

	dgram_conn *here = site_connect(1), *there = site_connect(2);

	/* Each is a piece, and there are more than JetStream delivers unacknowledged. */
	for (unsigned number = 0; number < 1100; number++) {
		assert_ok(dgram_conn_send(here, AT_SITE(2, 7), 0, &number, sizeof(number), 0,
		                          PATIENCE_MS));
		expect_numbers(there, 7, number, 1);
	}
	sites_finish();
}

TEST(a_server_without_jetstream_is_reported_until_it_has_it, .no_bus = true)
{
	nats_start(0, ARGV(NULL));
	site_start(1);
	await_log(LINK_START(1), "the server has no JetStream; start nats-server with --jetstream");
	process_kill(nats_process(0));
	NATS_START();
	await_log(site_link(1), "site 1 has joined");
	sites_finish();
}

TEST(a_server_that_cannot_carry_a_whole_piece_is_reported, .no_bus = true)
{
	file_write("nats.conf", "max_payload: 4096\n");
	NATS_START("--config=nats.conf");
	site_start(1);
	await_log(LINK_START(1), "max_payload must be at least 65536");
	sites_finish();
}

TEST(what_the_broker_refuses_is_explained)
{
	const char *server = text_format("--server=%s", nats_url(0));

	bus_connect_bound(7);
	assert_fails(START("dgram-link", server, "--map=7=2:7"), 1,
	             "cannot map port 7: the port is held");
	bus_connect_bound(dgram_port("held"));
	assert_fails(START("dgram-link", server, "--map=held=2:7"), 1,
	             "cannot map port held: the port is held");
	assert_fails(START("dgram-link", server, "--map=8=1:7"), 1, "site 1 is this one");

	struct process *first = START("dgram-link", server);

	await_log(first, "waiting for NATS");
	assert_fails(START("dgram-link", server), 1, "this bus has a link already");
	process_succeed(process_stop(first));
	sites_finish();
}

TEST(only_a_named_user_may_be_the_link, .config = "[bus]\nlink = 60901\n", .needs_root = true)
{
	const char *const *argv = ARGV("dgram-link", "--server", nats_url(0));

	NATS_START();
	assert_fails(LAUNCH(.argv = argv, .uid = BOB), 1, "may not be the bus's link");
	await_log(LAUNCH(.argv = argv, .uid = ALICE), "has joined");
	sites_finish();
}
