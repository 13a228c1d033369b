/* Room for later versions: what they add is skipped, and what is spare stays zero. */
#include <dgram/link.h>

#include "tests/rig/rig.h"
#include "tests/rig/transfers.h"

TEST(a_piece_with_an_unknown_flag_is_taken)
{
	const char piece[32] = "DGP1\xfc\xff\xff\xff";
	dgram_conn *link = bus_connect();

	assert_ok(dgram_link_attach(link, 0));
	assert_ok(dgram_link_put(link, 2, piece, sizeof(piece), 0));
	assert_ok(dgram_link_heard(link, 2, 0, 0));
	assert_int_equal(bus_counter("violations"), 0);
}

TEST(reserved_fields_that_are_not_zero_are_refused)
{
	const struct dgram_address remote = { .port = 7, .site = 2, .reserved = 1 };
	const struct dgram_meeting meeting = { .port = 7, .partner.port = 8, .reserved[3] = 1 };
	dgram_conn *conn = bus_connect();

	assert_ok(dgram_link_attach(conn, 0));
	assert_errno(dgram_link_map(conn, 9, remote, 0), EINVAL);
	assert_errno(dgram_conn_send(conn, remote, 0, "", 0, 0, 0), EINVAL);
	assert_errno(dgram_rendezvous_send(conn, &meeting, "", 0, NULL, 0, 0), EINVAL);
}
