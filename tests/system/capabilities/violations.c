/* Bad input closes its own connection and frees what that held. A slow client holds up nobody. */
#include "libdgram-cap/conn/connection.h"
#include "libdgram-cap/core/tree.h"
#include "libdgram-cap/files/union.h"
#include "tests/system/capabilities/wire.h"

#define ANOTHER "Invk 0x100 7 2 0 0x100 0x200 0x300 0x400 0x500 Call Mkco 0"

/* Does something on a second connection, which holds a file's object as 6 and must be closed. */
static void assert_closes(void (*offend)(int wire, const char *text), const char *text)
{
	SERVER server = server_start();

	wire_check(server.wire, FS_OP "Gcwd", ANSWER "RCwd /");

	size_t before = process_descriptors(server.process->pid);
	AUTO_CLOSE int wire = wire_fetch(server.wire, ANOTHER, ANSWER "Okay");

	wire_check(wire, FS_OP "Gobj /hello", "Invk 0 1 0x601 Okay");
	offend(wire, text);
	wire_expect_end(wire);
	wire_check(server.wire, FS_OP "Gcwd", ANSWER "RCwd /");
	WAIT_UNTIL(process_descriptors(server.process->pid) == before);
}

static void send_bytes(int wire, const char *text)
{
	wire_write(wire, spell(text), STDERR_FILENO);
}

static void send_payload(int wire, const char *text)
{
	wire_send(wire, text, -1);
}

TEST(a_bad_header_closes, .no_bus = true)
{
	assert_closes(send_bytes, "MSG? 8 0 Drop 0");
	assert_closes(send_bytes, "MSG! 0 0");
	assert_closes(send_bytes, text_format("MSG! %zu 0", FRAME_PAYLOAD_MAX + 1));
	assert_closes(send_bytes, "MSG! 0xffffffff 0");
	assert_closes(send_bytes, "MSG! 12 2 Invk 0 0");
	assert_closes(send_bytes, "MSG! 8 1 Drop 0x600");
}

TEST(an_illegal_id_or_payload_closes, .no_bus = true)
{
	static const char *const payloads[] = {
		"Drop 0x700",   "Drop 0xffffff00",   "Drop 1",     "Drop 0 0",       "Drop",
		"Invk 0x700 0", "Invk 1 0",          "Invk 0 1 3", "Invk 0 1 0x700", "Invk 0 2 1 1",
		"Invk 0 2 1",   "Invk 0 0x40000000", "Invk 0",     "Else 0",
	};

	for (size_t i = 0; i < ARRAY_SIZE(payloads); i++)
		assert_closes(send_payload, payloads[i]);
}

static void answer_twice(int wire, const char *answer)
{
	wire_check(wire, "Invk 0x200 2 2 0x101 Call Mkfs", "Invk 0 1 0x701 Okay");
	wire_check(wire, CALL(0x700) "Chdr /x", "Invk 0x100 1 0x802 Call Otra x");
	wire_check(wire, answer, ANSWER "Fail 2");
	wire_send(wire, answer, -1);
}

TEST(a_reused_single_use_reference_closes, .no_bus = true)
{
	assert_closes(answer_twice, "Invk 0x800 0 Fail 2");
}

static void send_spare_descriptors(int wire, const char *payload)
{
	for (int i = 0; i <= DGRAM_CAP_FDS_MAX; i++)
		wire_write(wire, frame_spell(payload, 0), STDERR_FILENO);
}

TEST(too_many_descriptors_close, .no_bus = true)
{
	assert_closes(send_spare_descriptors, "Invk 0 0");
}

static void send_many_objects(int wire, const char *id)
{
	const char *payload = text_format("Invk 0 %d", DGRAM_CAP_OBJECTS_MAX + 1);

	for (int i = 0; i <= DGRAM_CAP_OBJECTS_MAX; i++)
		payload = text_format("%s %s", payload, id);
	wire_send(wire, payload, -1);
}

static void hoard_references(int wire, const char *request)
{
	struct spelled *frame = frame_spell(request, 0);
	char answer[32];

	for (int held = 7; held < CONNECTION_REFERENCES_MAX; held++) {
		wire_write(wire, frame, -1);
		assert_int_equal(recv(wire, answer, sizeof(answer), MSG_WAITALL), sizeof(answer));
	}
	wire_write(wire, frame, -1);
}

TEST(too_many_references_close, .no_bus = true)
{
	assert_closes(send_many_objects, "0");
	assert_closes(hoard_references, FS_OP "Grtd");
	assert_closes(send_payload, text_format(CALL(0x100) "Mkco %d", DGRAM_CAP_OBJECTS_MAX + 1));
}

/* Arrays within arrays, each of which holds the next `width` times. */
static const char *nested_arrays(int depth, int width)
{
	const char *tree = "2";

	for (int level = 1; level < depth; level++) {
		tree = text_format("%s %d", tree, width);
		for (int i = 0; i < width; i++)
			tree = text_format("%s %u", tree,
			                   NODE_MAKE(level * (1 + width) * 4, NODE_ARRAY));
	}
	return text_format("%s 0", tree);
}

TEST(a_tree_past_its_limits_closes, .no_bus = true)
{
	assert_closes(send_payload, CALL(0x400) "Mkfb 2 1 2");
	assert_closes(send_payload, FS_OP "Exec 3 =/hello 2 1 2");
	assert_closes(send_payload,
	              text_format(CALL(0x500) "Exeo %s", nested_arrays(TREE_DEPTH_MAX + 1, 1)));
	assert_closes(send_payload,
	              text_format(CALL(0x500) "Exeo %s", nested_arrays(TREE_DEPTH_MAX, 3)));
}

TEST(a_tree_that_is_only_malformed_is_answered, .no_bus = true)
{
	static const char *const trees[] = {
		"", "0x802", "2 9", "2 1 0x03", "2 1 0x04", "7", "2 0"
	};
	SERVER server = server_start();

	for (size_t i = 0; i < ARRAY_SIZE(trees); i++)
		wire_check(server.wire, text_format(CALL(0x500) "Exeo %s", trees[i]),
		           ANSWER "RMsg");
	wire_check(server.wire,
	           text_format(CALL(0x500) "Exeo %s", nested_arrays(TREE_DEPTH_MAX, 1)),
	           ANSWER "RMsg");
}

static void nest_unions(int wire, const char *call)
{
	unsigned id = 0x600;

	for (int members = 2; members <= UNION_MEMBERS_MAX; members *= 2, id += 0x100)
		wire_check(wire, text_format("Invk 0x300 3 2 %u %u %s", id, id, call),
		           text_format("Invk 0 1 %u Okay", id + 0x101));
	wire_send(wire, text_format("Invk 0x300 3 2 %u 0x600 %s", id, call), -1);
}

TEST(unions_nested_past_their_limit_close, .no_bus = true)
{
	assert_closes(nest_unions, "Call Mkud");
}

TEST(an_fs_op_cannot_be_made_to_keep_itself_alive, .no_bus = true)
{
	SERVER server = server_start();

	wire_check(server.wire, "Invk 0x200 2 2 0x101 Call Mkfs", "Invk 0 1 0x601 Okay");
	wire_check(server.wire, "Invk 0x400 2 2 0x600 Call Mkfb 2 0", "Invk 0 1 0x701 Okay");
	wire_check(server.wire, CALL(0x600) "Chdr /x", "Invk 0x100 1 0x802 Call Otra x");
	wire_check(server.wire, "Invk 0x800 1 0x700 Okay", text_format(ANSWER "Fail %d", ELOOP));
}

/* Sends until neither the socket nor the server takes any more, and returns how many that was. */
static unsigned flood(int wire, pid_t server, const char *request)
{
	struct spelled *frame = frame_spell(request, 0);
	unsigned count = 0, before;

	do {
		before = count;
		while (send(wire, frame->bytes, frame->size, MSG_DONTWAIT | MSG_NOSIGNAL) > 0)
			count++;
		WAIT_UNTIL(task_asleep(server));
	} while (count > before);
	return count;
}

TEST(a_client_that_stops_reading_is_no_longer_read_and_loses_nothing, .no_bus = true)
{
	SERVER server = server_start();
	AUTO_CLOSE int slow = wire_fetch(server.wire, ANOTHER, ANSWER "Okay");
	size_t before = process_descriptors(server.process->pid);
	unsigned count = flood(slow, server.process->pid, FS_OP "Open 0 0 /hello");

	wire_check(server.wire, FS_OP "Gcwd", ANSWER "RCwd /");
	assert_in_range(process_descriptors(server.process->pid), 0, before + 1);
	while (count-- > 0)
		assert_ok(close(wire_expect(slow, ANSWER "ROpn")));
}

static void flood_while_awaited(int wire, const char *request)
{
	struct spelled *frame = frame_spell(request, 0);
	const struct timeval patience = { .tv_sec = PATIENCE_MS / 1000 };

	wire_check(wire, "Invk 0x200 2 2 0x101 Call Mkfs", "Invk 0 1 0x701 Okay");
	wire_check(wire, "Invk 0x700 1 0x202 Call Chdr /x", "Invk 0x100 1 0x802 Call Otra x");
	assert_ok(setsockopt(wire, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)));
	while (send(wire, frame->bytes, frame->size, MSG_NOSIGNAL) > 0)
		continue;
}

TEST(a_client_that_must_still_be_read_is_closed_at_the_limit_of_its_backlog, .no_bus = true)
{
	assert_closes(flood_while_awaited, FS_OP "Open 0 0 /hello");
}

TEST(half_a_frame_or_a_silent_root_holds_up_nobody, .no_bus = true)
{
	SERVER server = server_start();
	AUTO_CLOSE int halting = wire_fetch(server.wire, ANOTHER, ANSWER "Okay");
	AUTO_CLOSE int silent = wire_fetch(server.wire, ANOTHER, ANSWER "Okay");

	wire_write(halting, spell("MSG! 100 0 Invk"), -1);
	wire_check(silent, "Invk 0x200 2 2 0x101 Call Mkfs", "Invk 0 1 0x601 Okay");
	wire_check(silent, CALL(0x600) "Chdr /x", "Invk 0x100 1 0x702 Call Otra x");
	wire_check(server.wire, FS_OP "Gcwd", ANSWER "RCwd /");
}

TEST(a_socket_that_does_not_accept_holds_up_nobody, .no_bus = true)
{
	SERVER server = server_start();
	AUTO_CLOSE int waiting = wire_fetch(server.wire, ANOTHER, ANSWER "Okay");
	AUTO_CLOSE int listener = unix_socket(), first = unix_socket(), second = unix_socket();

	wire_send(waiting, FS_OP "Fbnd /socket", listener);
	wire_expect(waiting, ANSWER "RFbd");
	assert_ok(listen(listener, 0));
	wire_send(waiting, FS_OP "Fcon /socket", first);
	wire_expect(waiting, ANSWER "RFco");
	wire_send(waiting, FS_OP "Fcon /socket", second);
	wire_check(waiting, "Invk 0 1 0x102 Call Gcwd", "Invk 0x100 0 RCwd /");
	wire_check(server.wire, FS_OP "Gcwd", ANSWER "RCwd /");
	assert_ok(close(accept(listener, NULL, NULL)));
	wire_expect(waiting, ANSWER "RFco");
}
