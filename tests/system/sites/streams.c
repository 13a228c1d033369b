/*
 * Three brokers and the link API, with no NATS: one process stands in for all the links, and can be
 * as unreliable as no real one should be.
 */
#include <dgram/link.h>
#include <poll.h>

#include "tests/rig/rig.h"
#include "tests/rig/sites.h"
#include "tests/rig/transfers.h"

#define SITES 3
#define EXPORTED_LAST 999
#define MAPPED 1700 /* at site 1, for port 7 of site 2 */
#define STREAM 30000
#define RECORDED_MAX 64
#define HEARTBEAT_MS 1000

static struct process *relay;
static dgram_conn *conns[SITES + 1][8];
static unsigned mishap_odds; /* one piece in so many is dropped, and as many are repeated */

static dgram_conn *site_open(uint32_t site)
{
	dgram_conn *conn;

	WAIT_UNTIL((conn = dgram_open(site_socket(site), 0)));
	return conn;
}

/* One of a few connections to a site. */
static dgram_conn *at(uint32_t site, size_t index)
{
	if (!conns[site][index])
		conns[site][index] = site_connect(site);
	return conns[site][index];
}

/* EACCES: the broker has been restarted, and the notice of that is next. */
static void relay_hear(dgram_conn *link, uint32_t site)
{
	for (uint32_t other = 1; other <= SITES; other++)
		if (other != site && dgram_link_heard(link, other, 100, 0) < 0)
			assert_int_equal(errno, EACCES);
}

static void relay_attach(dgram_conn *link, uint32_t site)
{
	assert_int_equal(dgram_link_attach(link, 0), site);
	assert_ok(dgram_link_export(link, 1, EXPORTED_LAST, 0));
	if (site == 1)
		assert_ok(dgram_link_map(link, MAPPED, AT_SITE(2, 7), 0));
	relay_hear(link, site);
}

static void relay_pass(dgram_conn **links, uint32_t from)
{
	static char piece[DGRAM_PIECE_MAX];
	struct dgram_message message;
	uint32_t to;

	while (dgram_conn_receive(links[from], DGRAM_ANY, &message, 0, 0) == 0)
		if (message.kind == DGRAM_RECONNECTED)
			relay_attach(links[from], from);
	for (ssize_t size; (size = dgram_link_take(links[from], &to, piece, 0)) > 0;) {
		unsigned luck = mishap_odds && size > 1000 ? random_below(mishap_odds) : 2;

		for (unsigned copies = luck == 0 ? 0 : 1 + (luck == 1); copies > 0; copies--)
			assert_ok(dgram_link_put(links[to], from, piece, (size_t)size, 0));
	}
}

static void relay_run(void)
{
	dgram_conn *links[SITES + 1];
	struct pollfd polled[SITES];

	for (uint32_t site = 1; site <= SITES; site++) {
		links[site] = site_open(site);
		polled[site - 1] = (struct pollfd){ dgram_conn_fd(links[site]), POLLIN, 0 };
		relay_attach(links[site], site);
	}
	for (;;) {
		for (uint64_t beat = deadline_after(HEARTBEAT_MS); clock_now() < beat;) {
			for (uint32_t site = 1; site <= SITES; site++)
				relay_pass(links, site);
			assert_ok(poll(polled, SITES, deadline_left(beat)));
		}
		for (uint32_t site = 1; site <= SITES; site++)
			relay_hear(links[site], site);
	}
}

static void relay_start(void)
{
	for (uint32_t site = 1; site <= SITES; site++)
		site_start(site);
	relay = LAUNCH(.function = relay_run);
	sites_await(SITES);
}

/* Every broker must be left with nothing under way. */
static void relay_finish(void)
{
	for (uint32_t site = 1; site <= SITES; site++)
		WAIT_UNTIL(site_counter(site, "queued") + site_counter(site, "operations") +
		                   site_counter(site, "calls") ==
		           0);
	process_kill(relay);
	sites_finish();
}

static int send_abroad(dgram_conn *conn, uint32_t site, uint64_t port, unsigned number, int timeout)
{
	return dgram_conn_send(conn, AT_SITE(site, port), 0, &number, sizeof(number), 0, timeout);
}

static void send_stream(void)
{
	dgram_conn *conn = site_open(1);

	for (unsigned number = 0; number < STREAM; number++)
		assert_ok(send_abroad(conn, 2, 7, number, PATIENCE_MS));
	dgram_close(conn);
}

TEST(a_stream_crosses_a_link_that_drops_and_repeats, .no_bus = true)
{
	mishap_odds = 8;
	relay_start();

	struct process *sender = LAUNCH(.function = send_stream);

	expect_numbers(at(2, 0), 7, 0, STREAM);
	process_succeed(sender);
	relay_finish();
}

TEST(a_link_that_is_killed_loses_nothing, .no_bus = true)
{
	relay_start();

	struct process *sender = LAUNCH(.function = send_stream);

	for (unsigned first = 0; first < STREAM; first += STREAM / 5) {
		expect_numbers(at(2, 0), 7, first, STREAM / 5);
		process_kill(relay);
		relay = LAUNCH(.function = relay_run);
	}
	process_succeed(sender);
	relay_finish();
}

TEST(a_broker_that_is_restarted_rejoins_and_repeats_nothing, .no_bus = true)
{
	struct dgram_message answer;
	uint32_t call;

	relay_start();
	assert_ok(send_abroad(at(1, 0), 2, 7, 0, PATIENCE_MS));
	assert_ok(dgram_conn_call_start(at(1, 0), AT_SITE(2, 8), "ask", 3, &call, 0));
	expect_text(at(2, 0), 8, "ask");
	process_stop(site_broker(2));
	site_start(2);
	assert_errno(dgram_conn_call_wait(at(1, 0), call, &answer, PATIENCE_MS), ECONNRESET);
	sites_await(SITES);
	assert_ok(send_abroad(at(1, 0), 2, 7, 1, PATIENCE_MS));
	expect_numbers(at(2, 0), 7, 0, 2);
	relay_finish();
}

/* Carries pieces both ways until a datagram is at port 7 of site 2, and keeps those for it. */
static size_t record_pieces(char **pieces, ssize_t *sizes)
{
	static char piece[DGRAM_PIECE_MAX];
	struct dgram_message message;
	size_t count = 0;
	uint32_t to;

	for (bool sent = false; dgram_conn_receive(at(2, 0), 7, &message, 0, 0) < 0;) {
		sent = sent || send_abroad(at(1, 0), 2, 7, 0, 0) == 0;
		for (uint32_t from = 1; from <= 2; from++) {
			assert_ok(dgram_conn_flush(at(from, 1), DGRAM_CONFIRM, PATIENCE_MS));
			for (ssize_t size;
			     (size = dgram_link_take(at(from, 1), &to, piece, 0)) > 0;) {
				if (to != 3)
					assert_ok(dgram_link_put(at(to, 1), from, piece,
					                         (size_t)size, 0));
				if (to == 2 && count < RECORDED_MAX) {
					pieces[count] =
						memcpy(blank((size_t)size), piece, (size_t)size);
					sizes[count++] = size;
				}
			}
		}
	}
	return count;
}

TEST(a_new_broker_takes_nothing_from_a_replay_of_the_old_ones_pieces, .no_bus = true)
{
	char *pieces[RECORDED_MAX];
	ssize_t sizes[RECORDED_MAX];

	for (uint32_t site = 1; site <= 2; site++) {
		site_start(site);
		relay_attach(at(site, 1), site);
	}

	size_t count = record_pieces(pieces, sizes);

	process_stop(site_broker(2));
	site_start(2);
	relay_attach(at(2, 2), 2);
	for (size_t i = 0; i < count; i++)
		assert_ok(dgram_link_put(at(2, 2), 1, pieces[i], (size_t)sizes[i], 0));
	assert_ok(dgram_conn_flush(at(2, 2), DGRAM_CONFIRM, PATIENCE_MS));
	assert_false(site_reaches(2, 1));
	assert_int_equal(site_counter(2, "accepted"), 0);
	sites_finish();
}

TEST(a_full_port_there_holds_up_only_its_own_senders, .no_bus = true)
{
	unsigned sent = 0;

	relay_start();
	while (sent < 2 * 4096) /* the queue there, and the one here that feeds it */
		assert_ok(send_abroad(at(1, 0), 2, 7, sent++, PATIENCE_MS));
	assert_errno(send_abroad(at(1, 0), 2, 7, sent, BRIEFLY_MS), ETIMEDOUT);
	assert_ok(send_abroad(at(1, 0), 2, 8, 0, PATIENCE_MS));
	expect_numbers(at(2, 0), 8, 0, 1);
	expect_numbers(at(2, 0), 7, 0, sent);
	relay_finish();
}

TEST(only_an_exported_port_or_one_that_spoke_first_can_be_reached, .no_bus = true)
{
	struct dgram_address closed = { .port = 5000, .site = 2 };
	struct dgram_message message;

	relay_start();
	assert_errno(send_abroad(at(1, 0), 2, 5000, 0, PATIENCE_MS), EACCES);
	assert_errno(dgram_conn_call(at(1, 0), closed, "", 0, &message, 0, PATIENCE_MS), EACCES);
	assert_errno(send_abroad(at(1, 0), 4, 7, 0, PATIENCE_MS), EHOSTUNREACH);

	assert_ok(dgram_conn_send(at(2, 0), AT_SITE(1, 7), 5000, "ask", 3, 0, PATIENCE_MS));
	message = expect_text(at(1, 0), 7, "ask");
	assert_int_equal(message.from.site, 2);
	assert_int_equal(message.sender.uid, DGRAM_NOBODY);
	assert_int_equal(message.sender.connection >> 56, 2);
	reply_text(at(1, 0), &message, "reply");
	expect_text(at(2, 0), 5000, "reply");
	assert_errno(send_abroad(at(3, 0), 2, 5000, 0, PATIENCE_MS), EACCES);
	relay_finish();
}

TEST(local_numbers_lead_there_and_back, .no_bus = true)
{
	relay_start();
	send_text(at(1, 0), MAPPED, 5000, "plain");
	send_text(at(2, 0), expect_text(at(2, 0), 7, "plain").via, 7, "back");
	assert_int_equal(expect_text(at(1, 0), 5000, "back").via, MAPPED);

	uint32_t call = start_call(at(1, 0), MAPPED, "call", 0);

	send_text(at(2, 0), expect_text(at(2, 0), 7, "call").via, 7, "by a send");
	assert_int_equal(expect_answer(at(1, 0), call, "by a send").sender.site, 2);
	call = start_call(at(1, 0), MAPPED, "call", 0);

	struct dgram_message request = expect_text(at(2, 0), 7, "call");

	reply_text(at(2, 0), &request, "by a reply");
	expect_answer(at(1, 0), call, "by a reply");

	/* One that is given up is withdrawn there. */
	call = start_call(at(1, 0), MAPPED, "call", 0);
	WAIT_UNTIL(site_counter(2, "calls") == 1);
	assert_ok(dgram_conn_call_cancel(at(1, 0), call));
	WAIT_UNTIL(site_counter(2, "lost.withdrawn") == 1);
	relay_finish();
}

TEST(a_transfer_meets_at_any_site_and_goes_straight, .no_bus = true)
{
	const size_t size = 1000001;
	const char *data = pattern(size);

	mishap_odds = 20;
	relay_start();
	for (uint32_t site = 1; site <= SITES; site++) {
		char *buffer = blank(size);
		dgram_transfer *send =
			start_send(at(1, 0), MEETING(8, { 7 }, .site = site), data, size);
		dgram_transfer *receive =
			start_receive(at(2, 0), MEETING(7, { 8 }, .site = site), buffer, size);

		complete_well(send, receive);
		assert_int_equal(memcmp(buffer, data, size), 0);
		assert_int_equal(status_of(send).partner.site, 2);
		assert_int_equal(status_of(receive).partner.site, 1);
	}
	assert_int_equal(site_counter(3, "transfers.done"), 0);
	relay_finish();
}

TEST(an_operation_on_a_closed_port_meets_only_the_site_that_it_names, .no_bus = true)
{
	relay_start();

	dgram_transfer *send = start_send(at(1, 0), MEETING(5001, { 5000, 2 }), "for 2", 5);
	dgram_transfer *thief = start_receive(
		at(3, 0), MEETING(5000, { 5001, 1 }, .timeout = BRIEFLY_MS), blank(5), 5);

	complete(thief, NULL);
	assert_int_equal(status_of(thief).error, EACCES);
	complete_well(send, start_receive(at(2, 0), MEETING(5000, { 5001, 1 }), blank(5), 5));

	/* A SEND FROM ANY is discarded without an error only where it could have been received. */
	complete_well(start_send_from_any(at(1, 0), MEETING(0, { 7, 2 }), "", 0), NULL);
	assert_int_equal(site_counter(2, "transfers.discarded"), 1);
	assert_errno(dgram_rendezvous_send_from_any(at(1, 0), &MEETING(8, { 5000, 2 }), "", 0, NULL,
	                                            0, PATIENCE_MS),
	             EACCES);
	relay_finish();
}

TEST(a_receiver_that_ends_there_fails_the_sender_here, .no_bus = true)
{
	const size_t size = (size_t)16 << 20;

	relay_start();

	dgram_transfer *send = start_send(at(1, 0), MEETING(8, { 7 }), pattern(size), size);
	dgram_transfer *receive = start_receive(at(2, 0), MEETING(7, { 8, 1 }), blank(size), size);

	WAIT_UNTIL(status_of(send).moved > 0 && status_of(receive).moved > 0);
	assert_ok(dgram_transfer_cancel(receive));
	complete(send, NULL);
	assert_int_equal(status_of(send).error, EPIPE);
	relay_finish();
}

TEST(dgramctl_transfers_between_closed_ports_or_by_way_of_a_third_site, .no_bus = true)
{
	static const char *const ends[][2] = {
		{ "2:5000 5001", "5000 1:5001" },
		{ "7 8 --at 3", "7 8 --at 3" },
		{ "2:5000 5001 --at 2", "5000 1:5001 --at 2" },
	};

	relay_start();
	shell("head -c 600000 /dev/urandom >data");
	for (size_t i = 0; i < ARRAY_SIZE(ends); i++)
		shell("dgramctl --socket site1 transfer send %s <data & "
		      "dgramctl --socket site2 transfer receive %s >copy; wait $!; cmp data copy",
		      ends[i][0], ends[i][1]);
	relay_finish();
}

TEST(dgramctl_tells_a_port_there_from_the_same_number_here, .no_bus = true)
{
	relay_start();

	struct process *monitor =
		START("dgramctl", "--socket=site1", "monitor", "2:7", "--count", "2");

	await_log(monitor, "watching");
	send_text(at(1, 0), 7, 0, "here");
	assert_ok(send_abroad(at(1, 0), 2, 7, 0, PATIENCE_MS));
	shell("dgramctl --socket site2 send 1:8 --from 7 back");
	assert_contains(process_out(process_succeed(monitor)), "    0 > 2:7   uid=");
	assert_contains(process_out(monitor), "  2:7 > 8     site=2 \"back\"");
	assert_contains(shell("dgramctl --socket site1 ports"), " 2:7  remote ");
	assert_string_equal(
		shell("dgramctl --socket site1 stats --prometheus | grep -o 'port_depth{.*}'"),
		"port_depth{port=\"7\"}\nport_depth{port=\"8\"}\nport_depth{port=\"1700\"}\n"
		"port_depth{port=\"2:7\"}\n");
	shell("dgramctl --socket site1 purge 7; dgramctl --socket site1 purge 8");
	expect_numbers(at(2, 0), 7, 0, 1);
	relay_finish();
}

static void try_to_be_the_link(void)
{
	assert_errno(dgram_link_attach(dgram_default(), 0), EACCES);
	assert_errno(dgram_link_export(dgram_default(), 7, 7, 0), EACCES);
}

TEST(there_is_one_link_and_not_anybody, .needs_root = true)
{
	dgram_conn *link = bus_connect();

	child_run(ALICE, try_to_be_the_link);
	assert_int_equal(dgram_link_attach(link, 0), 1);
	assert_errno(dgram_link_attach(bus_connect(), 0), EADDRINUSE);
	assert_errno(dgram_link_heard(link, 1, 0, 0), EINVAL);
	assert_errno(dgram_link_put(link, 2, "not a piece", 11, 0), EBADMSG);
}
