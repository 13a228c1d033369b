/* Section 3 of RFC 62, over three sites with real links. Only M is a well-known port. */
#include "tests/rig/rig.h"
#include "tests/rig/sites.h"
#include "tests/rig/transfers.h"

#define PORT_M 500
#define MESSAGE_SIZE 100001

enum {
	K = 1,
	L,
	ELSEWHERE
};

/* One end of a conversation: a process, its port, and where it thinks that the rendezvous is. */
struct end {
	dgram_conn *conn;
	uint32_t site, rendezvous;
	uint64_t port;
};

static struct end end_at(uint32_t site, uint32_t rendezvous)
{
	dgram_conn *conn = site_connect(site);

	return (struct end){ conn, site, rendezvous, unique_port(conn) };
}

/* All that the new process is told is the port numbers and the rendezvous site. */
static void end_move(struct end *end, uint32_t site)
{
	assert_ok(dgram_conn_unbind(end->conn, end->port));
	end->conn = site_connect(site);
	end->site = site;
}

/* Passes one message, after which both look for the rendezvous at the site that it came from. */
static void converse(struct end *from, struct end *to)
{
	const char *data = pattern(MESSAGE_SIZE);
	char *buffer = blank(MESSAGE_SIZE);
	dgram_transfer *sending =
		start_send(from->conn, MEETING(from->port, { to->port }, .site = from->rendezvous),
	                   data, MESSAGE_SIZE);
	dgram_transfer *receiving =
		start_receive(to->conn, MEETING(to->port, { from->port }, .site = to->rendezvous),
	                      buffer, MESSAGE_SIZE);

	complete_well(sending, receiving);
	assert_memory_equal(buffer, data, MESSAGE_SIZE);

	uint32_t source = status_of(receiving).partner.site;

	assert_int_equal(source, from->site == to->site ? 0 : from->site);
	from->rendezvous = from->site;
	to->rendezvous = source ? source : to->site;
}

TEST(a_at_k_opens_a_conversation_with_b_at_l, .no_bus = true)
{
	SITES_START(3, "--export=" STRINGIFY(PORT_M));

	dgram_conn *a = site_connect(K), *b = site_connect(L);
	struct introduction {
		uint64_t p, q;
	} sent = { unique_port(a), unique_port(a) }, got = { 0 };
	uint64_t n = unique_port(a);
	char text[8] = "";
	dgram_transfer *any = start_receive_any(b, PORT_M, &got, sizeof(got));

	assert_ok(dgram_conn_flush(b, DGRAM_CONFIRM, PATIENCE_MS));
	complete_well(start_send_from_any(a, MEETING(n, { PORT_M, L }), &sent, sizeof(sent)), any);

	struct dgram_address source = status_of(any).partner;

	assert_int_equal(source.site, K);
	assert_int_equal(source.port, n);
	assert_int_equal(status_of(any).stamp.uid, DGRAM_NOBODY);

	/* The RECEIVE goes to L, and waits in the table there. */
	dgram_transfer *receive =
		start_receive(a, MEETING(sent.p, { sent.q }, .site = L), text, sizeof(text));

	WAIT_UNTIL(site_counter(L, "operations") == 1);
	assert_int_equal(status_of(receive).state, DGRAM_TRANSFER_PENDING);
	complete_well(start_send(b, MEETING(got.q, { got.p, source.site }), "to P", 5), receive);
	assert_string_equal(text, "to P");
	assert_int_equal(status_of(receive).partner.site, L);

	/* B also receives from N at M. */
	complete_well(start_receive(b, MEETING(PORT_M, { n, K }), text, sizeof(text)),
	              start_send(a, MEETING(n, { PORT_M, L }), "to M", 5));
	assert_string_equal(text, "to M");
	assert_int_equal(site_counter(ELSEWHERE, "accepted"), 0);
	sites_finish();
}

TEST(the_rendezvous_is_at_the_senders_the_receivers_or_a_third_site, .no_bus = true)
{
	SITES_START(3, "--export=unique");
	for (uint32_t site = K; site <= ELSEWHERE; site++) {
		struct end sender = end_at(K, site), receiver = end_at(L, site);

		converse(&sender, &receiver);
	}
	sites_finish();
}

/* A conversation from K to L goes on while its ends move to these sites. */
static void converse_and_move(uint32_t sender_site, uint32_t receiver_site)
{
	SITES_START(3, "--export=unique");

	struct end sender = end_at(K, K), receiver = end_at(L, K);

	converse(&sender, &receiver);
	if (sender_site != K)
		end_move(&sender, sender_site);
	if (receiver_site != L)
		end_move(&receiver, receiver_site);
	converse(&sender, &receiver);
	assert_int_equal(receiver.rendezvous, sender_site);

	/* A site that both have left is needed no more. */
	if (sender_site != K && receiver_site != K)
		process_kill(site_link(K));
	converse(&sender, &receiver);
	sites_finish();
}

TEST(a_receive_port_moves_and_the_sender_need_not_know, .no_bus = true)
{
	converse_and_move(K, ELSEWHERE);
}

TEST(a_send_port_moves_and_the_rendezvous_follows, .no_bus = true)
{
	converse_and_move(ELSEWHERE, L);
}

TEST(both_ports_move_at_once, .no_bus = true)
{
	converse_and_move(L, ELSEWHERE);
}

TEST(a_transfer_of_several_windows_crosses_whole, .no_bus = true)
{
	const size_t size = (size_t)4 << 20;
	const char *data = pattern(size);
	char *buffer = blank(size);

	SITES_START(2);
	complete_well(start_send(site_connect(K), MEETING(8, { 7, L }), data, size),
	              start_receive(site_connect(L), MEETING(7, { 8, K }), buffer, size));
	assert_int_equal(memcmp(buffer, data, size), 0);
	sites_finish();
}
