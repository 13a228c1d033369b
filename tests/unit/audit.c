/* The soak's audit excuses what a kill explains, and nothing more. */
#include "tests/soak/audit.h"
#include "tests/rig/rig.h"

#define A(number) ENTRY(0, number)
#define B(number) ENTRY(1, number)
#define KILL ENTRY_KILL
#define FAULT(...) fault_in((uint32_t[]){ __VA_ARGS__ }, ARRAY_SIZE(((uint32_t[]){ __VA_ARGS__ })))

static struct send_log send_logs[SENDERS] = { { .end = 4 } };
static struct audit audit;

static const char *fault_in(const uint32_t *journal, size_t length)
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
	assert_int_equal(audit.unpromised, 2);
	assert_contains(FAULT(A(0), A(2), A(3)), "number 1 of sender 0 is missing");
	assert_contains(FAULT(A(3)), "number 0 of sender 0 is missing");
	assert_contains(FAULT(A(0)), "number 3 of sender 0 is missing");
}
