/* The soak's audit excuses what a kill explains, and nothing more. Its payloads show damage. */
#include "tests/soak/audit.h"
#include "tests/rig/rig.h"
#include "tests/soak/payload.h"

#define SPAN(sender, first, count)          \
	{                                   \
		ENTRY(sender, first), count \
	}
#define A(number) SPAN(0, number, 1)
#define B(number) SPAN(1, number, 1)
#define KILL                  \
	{                     \
		ENTRY_KILL, 1 \
	}
#define OUTAGE                               \
	{                                    \
		ENTRY_OUTAGE, RECEIVER_DOUBT \
	}
#define FAULT(...) \
	fault_in((struct span[]){ __VA_ARGS__ }, ARRAY_SIZE(((struct span[]){ __VA_ARGS__ })))

static struct send_log send_logs[SENDERS] = { { .end = 4 } };
static struct audit audit;

static const char *fault_in(const struct span *journal, size_t length)
{
	audit = (struct audit){ 0 };
	return audit_port(&audit, send_logs, journal, length) ? "none" : audit.fault;
}

TEST(each_number_must_come_once_and_in_order, .no_bus = true)
{
	assert_string_equal(FAULT(A(0), A(1), A(2), A(3)), "none");
	assert_contains(FAULT(A(0), A(1), A(1), A(2), A(3)), "number 1 of sender 0 came twice");
	assert_contains(FAULT(A(0), A(2), A(1), A(3)), "number 1 of sender 0 is missing");
	assert_contains(FAULT(A(0), A(1), A(2)), "number 3 of sender 0 is missing");
	assert_contains(FAULT(A(0), A(1), A(2), A(3), A(4)), "never sent");
}

TEST(a_span_stands_for_each_of_its_numbers, .no_bus = true)
{
	assert_string_equal(FAULT(SPAN(0, 0, 3), A(3)), "none");
	assert_int_equal(audit.received, 4);
	assert_contains(FAULT(SPAN(0, 0, 3), SPAN(0, 2, 2)), "number 2 of sender 0 came twice");
	assert_contains(FAULT(SPAN(0, 0, 2), A(3)), "number 2 of sender 0 is missing");
	assert_contains(FAULT(SPAN(0, 0, 5)), "number 4 of sender 0 was never sent");
}

TEST(a_receiver_that_ends_in_an_outage_excuses_one_window_at_that_place, .no_bus = true)
{
	send_logs[0].end = RECEIVER_DOUBT + 2;
	assert_string_equal(FAULT(A(0), OUTAGE, A(RECEIVER_DOUBT + 1)), "none");
	assert_int_equal(audit.in_outage, RECEIVER_DOUBT);
	assert_contains(FAULT(A(0), OUTAGE), "is missing");
	assert_string_equal(FAULT(A(0), KILL, OUTAGE), "none");
	assert_contains(FAULT(OUTAGE, A(0), SPAN(0, 2, RECEIVER_DOUBT)), "number 1 of sender 0 is");
	assert_contains(FAULT(A(0), OUTAGE, SPAN(0, 0, RECEIVER_DOUBT + 2)), "came twice");
	send_logs[1].end = 1;
	assert_contains(FAULT(A(0), OUTAGE, A(RECEIVER_DOUBT + 1)), "of sender 1 is missing");
}

TEST(a_killed_receiver_excuses_one_datagram_at_that_place, .no_bus = true)
{
	assert_string_equal(FAULT(A(0), KILL, A(2), A(3)), "none");
	assert_int_equal(audit.in_hand, 1);
	assert_contains(FAULT(A(0), KILL, A(3)), "number 2 of sender 0 is missing");
	assert_contains(FAULT(KILL, A(0), A(2), A(3)), "number 1 of sender 0 is missing");
	assert_contains(FAULT(A(0), A(2), KILL, A(3)), "number 1 of sender 0 is missing");
}

TEST(a_killed_receiver_excuses_no_repeat, .no_bus = true)
{
	assert_contains(FAULT(A(0), A(1), KILL, A(1), A(2), A(3)), "came twice");
	assert_contains(FAULT(A(0), KILL, A(2), A(1), A(3)), "or late");
}

TEST(two_senders_cannot_share_an_excuse, .no_bus = true)
{
	send_logs[1].end = 2;
	assert_contains(FAULT(A(0), KILL, A(2), A(3), B(1)), "number 0 of sender 1 is missing");
	assert_string_equal(FAULT(A(0), KILL, A(2), KILL, A(3), B(1)), "none");
}

TEST(a_killed_sender_excuses_only_the_end_of_what_was_not_promised, .no_bus = true)
{
	static struct doubt doubt = { .first = 1, .end = 3 };

	send_logs[0] = (struct send_log){ .end = 4, .doubts = &doubt, .doubt_count = 1 };
	assert_string_equal(FAULT(A(0), A(1), A(2), A(3)), "none");
	assert_string_equal(FAULT(A(0), A(1), A(3)), "none");
	assert_string_equal(FAULT(A(0), A(3)), "none");
	assert_int_equal(audit.with_sender, 2);
	assert_contains(FAULT(A(0), A(2), A(3)), "number 1 of sender 0 is missing");
	assert_contains(FAULT(A(3)), "number 0 of sender 0 is missing");
	assert_contains(FAULT(A(0)), "number 3 of sender 0 is missing");
}

TEST(a_payload_shows_any_changed_byte_a_moved_part_and_another_port, .no_bus = true)
{
	char bytes[3 * DGRAM_LEN + 3];

	payload_make(bytes, sizeof(bytes), ENTRY(1, 5), 3);
	assert_true(payload_matches(bytes, sizeof(bytes), ENTRY(1, 5), 3));
	assert_false(payload_matches(bytes, sizeof(bytes), ENTRY(1, 5), 4));
	for (size_t i = 0; i < sizeof(bytes); i++) {
		bytes[i] ^= 1;
		assert_false(payload_matches(bytes, sizeof(bytes), ENTRY(1, 5), 3));
		bytes[i] ^= 1;
	}
	memcpy(bytes + DGRAM_LEN, bytes, DGRAM_LEN);
	assert_false(payload_matches(bytes, sizeof(bytes), ENTRY(1, 5), 3));
}

TEST(the_sizes_of_messages_reach_every_edge_and_none_is_over_the_limit, .no_bus = true)
{
	enum {
		LIMIT = 5000
	};
	static const size_t edges[] = { 0, 1, DGRAM_LEN - 1, DGRAM_LEN, DGRAM_LEN + 1, LIMIT };
	static bool seen[LIMIT + 1];

	for (uint32_t number = 0; number < 10000; number++) {
		size_t size = payload_size(ENTRY(0, number), 3, LIMIT);

		assert_true(size <= LIMIT);
		seen[size] = true;
	}
	for (size_t i = 0; i < ARRAY_SIZE(edges); i++)
		assert_true(seen[edges[i]]);
}
