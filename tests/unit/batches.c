/* Datagrams that share an entry of a queue leave it one by one, whichever way they go. */
#include "broker/engine/snapshot_read.h"
#include "broker/engine/snapshot_write.h"
#include "broker/messaging/flow.h"
#include "tests/unit/core.h"

#define PORT 7
#define COUNT CREDIT_FIRST

/* Sends one packet, in which each datagram is filled with its own number. */
static void send_packet(uint64_t from)
{
	struct peer *sender = core_connect(ALICE);
	struct frame packet[COUNT];

	assert_int_equal(core_ask(sender, (struct frame){ FRAME_ASK, .to = PORT, .from = from }),
	                 0);
	for (int i = 0; i < COUNT; i++) {
		packet[i] = (struct frame){ FRAME_SEND, .to = PORT, .from = from };
		memset(packet[i].data, i, DGRAM_LEN);
	}
	dispatch_frames(sender, packet, COUNT);
	assert_null(sender->fault);
	core_disconnect(sender);
}

static void hear_numbers(struct peer *peer, enum frame_type type, int first, int end)
{
	char data[DGRAM_LEN];

	for (int i = first; i < end; i++) {
		struct frame frame = core_hear(peer);

		assert_int_equal(frame.type, type);
		assert_int_equal(frame.uid, ALICE);
		assert_memory_equal(frame.data, memset(data, i, DGRAM_LEN), DGRAM_LEN);
	}
}

/* A holder is pushed 10 datagrams, receives 4 and dies. */
static void start_with_a_broken_batch(void)
{
	core_start("");
	send_packet(0);

	struct peer *holder = core_serve(BOB, PORT);

	hear_numbers(holder, FRAME_DATAGRAM, 0, 10);
	holder->page->slots[0].cursor = 4;
	core_disconnect(holder);
	assert_int_equal(core.counters.outcomes[OUTCOME_RECEIVED], 4);
}

static void finish_with_the_rest(void)
{
	struct peer *holder = core_serve(BOB, PORT);

	hear_numbers(holder, FRAME_DATAGRAM, 4, COUNT);
	assert_int_equal(core_hear(holder).type, 0);
	core_finish();
}

TEST(a_packet_of_plain_datagrams_takes_one_entry, .no_bus = true)
{
	core_start("");
	send_packet(9);

	const struct list *waiting = &port_find(&core, PORT)->queue.waiting;

	assert_int_equal(datagram_count(list_first(waiting, struct datagram, node)), COUNT);
	core_finish();
}

TEST(the_next_holder_starts_within_the_batch, .no_bus = true)
{
	start_with_a_broken_batch();
	finish_with_the_rest();
}

TEST(what_is_left_of_a_batch_is_saved_in_order, .no_bus = true)
{
	AUTO_FREE char *bytes = NULL;
	size_t size = 0;
	FILE *file = open_memstream(&bytes, &size);

	start_with_a_broken_batch();
	assert_int_equal(snapshot_write(&core, file).saved, COUNT - 4);
	assert_ok(fclose(file));
	core_finish();
	core_start("");
	file = fmemopen(bytes, size, "r");
	assert_int_equal(snapshot_read(&core, file).result, 0);
	assert_ok(fclose(file));
	finish_with_the_rest();
}

TEST(what_is_left_of_a_batch_expires_and_is_counted, .no_bus = true)
{
	start_with_a_broken_batch();
	core_pass(DEFAULT_WAIT_SECONDS * SECOND);
	assert_int_equal(core.counters.outcomes[LOST_EXPIRED], COUNT - 4);
	core_finish();
}

TEST(a_monitor_sees_each_datagram_of_a_packet, .no_bus = true)
{
	core_start("");

	struct peer *monitor = core_connect(0);

	assert_int_equal(core_ask(monitor, (struct frame){ FRAME_WATCH, FRAME_TRAFFIC }), 0);
	send_packet(0);
	hear_numbers(monitor, FRAME_SEEN, 0, COUNT);
	core_finish();
}

TEST(a_source_among_the_reply_ports_is_kept_until_its_last_datagram_has_gone, .no_bus = true)
{
	core_start("");
	send_packet(WIRE_REPLY_PORT_FIRST);

	struct peer *holder = core_serve(BOB, PORT);

	hear_numbers(holder, FRAME_DATAGRAM, 0, COUNT);
	holder->page->slots[0].cursor = COUNT - 1;
	core_pass(SECOND);
	core_pass(3600 * SECOND);
	assert_non_null(port_find(&core, WIRE_REPLY_PORT_FIRST));
	core_finish();
}
