/* What takes minutes, or thousands of clients, on a real bus. */
#include "tests/unit/core.h"
#include "broker/messaging/flow.h"
#include "broker/messaging/reply_port.h"

/* Makes a call that the server receives and the caller gives up, and returns its reply port. */
static uint64_t abandon_call(struct peer *caller, struct peer *server)
{
	core_tell(caller, (struct frame){ .type = FRAME_CALL, .serial = 1, .to = 7 });

	struct frame request = core_hear(server);

	server->page->slots[0].cursor++;
	core_tell(caller, (struct frame){ .type = FRAME_CANCEL, .serial = 1 });
	assert_int_equal(core_hear(caller).error, ECANCELED);
	return request.from;
}

TEST(a_datagram_waits_five_minutes_for_a_holder, .no_bus = true)
{
	core_start("");
	assert_int_equal(core_send(core_connect(ALICE), 7, 0), 0);
	core_pass(299 * SECOND);
	assert_int_equal(core.counters.outcomes[LOST_EXPIRED], 0);
	core_pass(SECOND);
	assert_int_equal(core.counters.outcomes[LOST_EXPIRED], 1);
	core_finish();
}

TEST(the_wait_starts_afresh_when_a_holder_goes, .no_bus = true)
{
	core_start("");

	struct peer *holder = core_serve(BOB, 7);

	assert_int_equal(core_send(core_connect(ALICE), 7, 0), 0);
	core_pass(3600 * SECOND);
	core_disconnect(holder);
	core_pass(299 * SECOND);
	assert_int_equal(core.used[QUOTA_DATAGRAMS], 1);
	core_pass(SECOND);
	assert_int_equal(core.counters.outcomes[LOST_EXPIRED], 1);
	core_finish();
}

TEST(an_idle_bus_has_no_timer, .no_bus = true)
{
	core_start("");

	struct peer *holder = core_serve(BOB, 7);

	assert_int_equal(core_send(core_connect(ALICE), 7, 0), 0);
	assert_int_equal(core_hear(holder).type, FRAME_DATAGRAM);
	core_pass(SECOND);
	assert_int_equal(timers_next(&core.timers), NEVER);
	assert_int_equal(holder->page->slots[0].alarm, 1);
	core_finish();
}

TEST(a_steady_ping_pong_needs_no_word_from_either_client, .no_bus = true)
{
	core_start("");

	struct peer *holder = core_serve(BOB, 7), *sender = core_connect(ALICE);
	struct slot *slot = holder->page->slots;

	assert_int_equal(core_ask(sender, (struct frame){ .type = FRAME_ASK, .to = 7 }), 0);
	for (int i = 0; i < 3 * DEFAULT_DEPTH; i++) {
		core_tell(sender, (struct frame){ .type = FRAME_SEND, .to = 7 });
		assert_int_equal(core_hear(holder).type, FRAME_DATAGRAM);
		assert_int_not_equal(++slot->cursor, slot->alarm);
	}
	assert_null(sender->fault);
	core_finish();
}

TEST(a_lying_cursor_moves_only_as_far_as_it_could, .no_bus = true)
{
	static const struct {
		uint32_t cursor, left;
	} cases[] = { { 3, 2 }, { 6, 2 }, { INT32_MAX, 2 }, { UINT32_MAX, 5 }, { 1U << 31, 5 } };

	core_start("");

	struct peer *sender = core_connect(ALICE);

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct peer *holder = core_serve(BOB, 1 + i);

		for (int sent = 0; sent < 5; sent++)
			assert_int_equal(core_send(sender, 1 + i, 0), 0);
		for (int pushed = 0; pushed < 3; pushed++)
			core_hear(holder);
		holder->page->slots[0].cursor = cases[i].cursor;
		core_pass(SECOND);
		core_disconnect(holder);
		assert_int_equal(port_find(&core, 1 + i)->queue.length, cases[i].left);
	}
	core_finish();
}

TEST(a_reply_port_is_quarantined_for_five_minutes, .no_bus = true)
{
	core_start("");

	uint64_t port = abandon_call(core_connect(ALICE), core_serve(BOB, 7));

	core_pass(299 * SECOND);
	assert_non_null(port_find(&core, port));
	core_pass(SECOND);
	assert_null(port_find(&core, port));
	core_finish();
}

TEST(endless_timeouts_do_not_use_up_the_reply_ports, .no_bus = true)
{
	core_start("");

	struct peer *caller = core_connect(ALICE), *server = core_serve(BOB, 7);

	for (int i = 0; i < 20000; i++) {
		assert_in_range(abandon_call(caller, server), WIRE_REPLY_PORT_FIRST,
		                DGRAM_PORT_MAX);
		core_tell(server, (struct frame){ .type = FRAME_PROGRESS, .to = 7 });
	}
	assert_int_equal(core.used[QUOTA_HIGH_PORTS], QUARANTINED_MAX);
	core_finish();
}

TEST(one_user_cannot_take_every_reply_port, .no_bus = true)
{
	core_start("");

	struct peer *squatter = core_connect(ALICE);
	uint64_t port = WIRE_REPLY_PORT_FIRST;

	while (core_send(squatter, port, 0) == 0)
		port++;
	assert_int_equal(core_send(squatter, port, 0), EDQUOT);
	assert_in_range(abandon_call(core_connect(CAROL), core_serve(BOB, 7)), port,
	                DGRAM_PORT_MAX);
	core_finish();
}

TEST(idle_flows_that_use_up_the_credit_quota_stop_nobody, .no_bus = true)
{
	core_start("[quota]\ncredit = 100\n");

	struct peer *sender = core_connect(ALICE);

	for (uint64_t port = 1000; port < 1500; port++)
		assert_int_equal(core_ask(sender, (struct frame){ .type = FRAME_ASK, .to = port }),
		                 0);
	assert_true(core.used[QUOTA_CREDIT] <= 100 + 500);
	for (int i = 0; i < 100; i++)
		assert_int_equal(core_send(sender, 7, 0), 0);
	core_finish();
}

TEST(datagrams_that_were_received_do_not_count_against_the_quota, .no_bus = true)
{
	core_start("[quota]\ndatagrams = 10\n");

	struct peer *sender = core_connect(ALICE);

	for (uint64_t port = 1000; port < 1050; port++) {
		struct peer *holder = core_serve(BOB, port);

		assert_int_equal(core_send(sender, port, 0), 0);
		assert_int_equal(core_hear(holder).type, FRAME_DATAGRAM);
		holder->page->slots[0].cursor++;
	}
	core_finish();
}

TEST(a_watcher_that_never_reads_is_owed_one_frame, .no_bus = true)
{
	core_start("");

	struct peer *watcher = core_connect(ALICE);

	assert_int_equal(core_ask(watcher, (struct frame){ .type = FRAME_WATCH, .to = 7 }), 0);
	for (int i = 0; i < 1000; i++)
		core_disconnect(core_serve(BOB, 7));
	assert_int_equal(core_hear(watcher).notice.changes, 2000);
	assert_int_equal(core_hear(watcher).type, 0);
	core_finish();
}

TEST(unread_results_end_their_own_connection_and_no_other, .no_bus = true)
{
	core_start("[quota]\nresults = 100\n");

	struct peer *deaf = core_connect(ALICE), *other = core_connect(ALICE);

	for (int i = 0; i < 100; i++)
		core_tell(deaf, (struct frame){ .type = FRAME_PING });
	assert_null(deaf->fault);
	assert_int_equal(core_ask(other, (struct frame){ .type = FRAME_PING }), 0);
	core_tell(deaf, (struct frame){ .type = FRAME_PING });
	assert_contains(deaf->fault, "unread");
	core_finish();
}

TEST(a_reply_that_nobody_asked_for_is_at_the_repliers_expense, .no_bus = true)
{
	core_start("");

	struct peer *victim = core_connect(ALICE), *server = core_serve(BOB, 7);
	struct frame reply = {
		.type = FRAME_REPLY, .to = 8, .from = 7, .connection = victim->stamp.connection
	};

	core_tell(server, reply);
	assert_int_equal(server->account->quotas[QUOTA_DATAGRAMS].used, 1);
	assert_int_equal(core_send(victim, 7, 8), 0);
	core_tell(server, reply);
	assert_int_equal(server->account->quotas[QUOTA_DATAGRAMS].used, 1);
	assert_int_equal(victim->account->quotas[QUOTA_DATAGRAMS].used, 2);
	core_finish();
}

TEST(sends_without_credit_cannot_overfill_a_port_without_limit, .no_bus = true)
{
	core_start("[port 7]\ndepth = 10\n");

	struct peer *sender = core_connect(ALICE);

	for (int i = 0; i < 3000; i++)
		core_tell(sender,
		          (struct frame){ .type = FRAME_SEND, .flags = FRAME_UNMETERED, .to = 7 });
	assert_int_equal(core.used[QUOTA_DATAGRAMS], 10 + CREDIT_MOST);
	assert_int_equal(core.counters.outcomes[LOST_NO_ROOM], 3000 - 10 - CREDIT_MOST);
	core_finish();
}

TEST(replies_that_a_server_pays_for_leave_it_half_its_quota, .no_bus = true)
{
	core_start("[quota]\ndatagrams = 20\n");

	struct peer *asker = core_connect(ALICE), *server = core_serve(BOB, 7);

	for (int i = 0; i < 30; i++)
		core_tell(server, (struct frame){ .type = FRAME_REPLY,
		                                  .to = 8,
		                                  .from = 7,
		                                  .connection = asker->stamp.connection });
	assert_int_equal(server->account->quotas[QUOTA_DATAGRAMS].used, 10);
	assert_int_equal(core_send(server, 9, 0), 0);
	core_finish();
}

TEST(the_source_of_a_plain_datagram_is_no_reply_port_until_its_quarantine_ends, .no_bus = true)
{
	core_start("");

	struct peer *sender = core_connect(ALICE), *server = core_serve(BOB, 7);
	uint64_t next = WIRE_REPLY_PORT_FIRST + core.next_reply_port;

	assert_int_equal(core_send(sender, 7, next), 0);
	core_disconnect(sender);
	core_pass(3600 * SECOND);
	assert_int_equal(core_hear(server).from, next);
	server->page->slots[0].cursor++;
	core_pass(SECOND);
	assert_int_equal(abandon_call(core_connect(CAROL), server), next + 1);
	core_pass(QUARANTINE_SECONDS * SECOND);
	assert_null(port_find(&core, next));
	core_finish();
}

TEST(a_quota_that_another_port_used_up_is_an_error_and_not_a_wait, .no_bus = true)
{
	core_start("[quota]\ndatagrams = 2\n");

	struct peer *sender = core_connect(ALICE);

	core_serve(BOB, 7);
	assert_int_equal(core_ask(sender, (struct frame){ .type = FRAME_ASK, .to = 7 }), 0);
	assert_int_equal(core_send(sender, 8, 0), 0);
	for (int i = 0; i < 2; i++)
		core_tell(sender, (struct frame){ .type = FRAME_SEND, .to = 7 });
	assert_int_equal(core_send(sender, 7, 0), EDQUOT);
	core_finish();
}

TEST(a_partner_sees_none_of_the_spare_bytes_of_a_meeting, .no_bus = true)
{
	struct frame meet = { .type = FRAME_MEET, .serial = 1, .to = 7, .from = 8 };

	core_start("");

	struct peer *sender = core_connect(ALICE), *receiver = core_connect(ALICE);

	assert_int_equal(core_ask(sender, (struct frame){ .type = FRAME_BIND, .to = 8 }), 0);
	assert_int_equal(core_ask(receiver, (struct frame){ .type = FRAME_BIND, .to = 7 }), 0);
	meet.meeting.size = 1;
	meet.data[DGRAM_LEN - 1] = 1;
	core_tell(sender, meet);
	meet.meeting.kind = MEET_RECEIVE;
	core_tell(receiver, meet);

	struct frame started = core_hear(receiver);

	assert_int_equal(started.type, FRAME_STARTED);
	assert_int_equal(started.data[DGRAM_LEN - 1], 0);
	core_finish();
}
