/* Clients that break the protocol. Each loses its own connection, and the broker says why. */
#include <fcntl.h>
#include <sys/mman.h>

#include "protocol/extensions.h"
#include "protocol/page.h"
#include "tests/rig/raw.h"
#include "tests/rig/rig.h"
#include "util/socket.h"

static struct frame hello = { .type = FRAME_HELLO, .hello = { WIRE_MAGIC, WIRE_VERSION } };
static struct frame ping = { .type = FRAME_PING };
static size_t broker_descriptors;

/* Notes what the broker holds without this client, for assert_cut_off(). */
static int raw_connect(void)
{
	bus_settle();
	broker_descriptors = process_descriptors(bus_process()->pid);
	return bus_connect_bare();
}

static int raw_handshake(void)
{
	int fd = raw_connect();

	raw_send(fd, hello);
	assert_int_equal(raw_receive(fd).result.error, 0);
	return fd;
}

static void assert_cut_off(int fd, const char *reason)
{
	while (raw_receive(fd).type)
		continue;
	close(fd);
	assert_contains(bus_log(), reason);
	assert_int_equal(bus_counter("connections"), 1);
	assert_int_equal(process_descriptors(bus_process()->pid), broker_descriptors);
}

static void assert_size_refused(size_t size, const char *reason)
{
	static struct frame pings[WIRE_PACKET_FRAMES + 1];

	for (size_t i = 0; i < ARRAY_SIZE(pings); i++)
		pings[i] = ping;
	for (size_t round = 1; round <= 2; round++) {
		int fd = round == 1 ? raw_connect() : raw_handshake();

		assert_ok(send(fd, pings, size, 0));
		assert_cut_off(fd, reason);
		assert_int_equal(text_count(bus_log(), reason), round);
	}
}

TEST(an_empty_packet_ends_the_connection)
{
	assert_size_refused(0, "an empty packet");
}

TEST(a_short_frame_ends_the_connection)
{
	assert_size_refused(sizeof(struct frame) - 1, "a short frame");
}

TEST(a_packet_of_too_many_frames_ends_the_connection)
{
	assert_size_refused((WIRE_PACKET_FRAMES + 1) * sizeof(struct frame), "too long");
}

TEST(a_long_frame_ends_the_connection)
{
	struct frame pings[2] = { ping, ping };
	int fd = raw_handshake();

	assert_ok(send(fd, pings, sizeof(ping) + 1, 0));
	assert_cut_off(fd, "not whole frames");
}

TEST(a_frame_that_a_client_may_not_send_ends_the_connection)
{
	static const struct {
		struct frame frame;
		const char *reason;
	} cases[] = {
		{ { .type = 0 }, "unknown type" },
		{ { .type = 127 }, "unknown type" },
		{ { .type = FRAME_HELLO }, "unknown type" },
		{ { .type = FRAME_DATAGRAM }, "unknown type" },
		{ { .type = FRAME_LIFELINE }, "not agreed" },
		{ { .type = FRAME_PING, .flags = 0x80 }, "unknown flags" },
		{ { .type = FRAME_ASK, .to = 7, .from_site = 2 }, "another site" },
		{ { .type = FRAME_CALL, .to = 7 }, "serial is 0" },
		{ { .type = FRAME_SEND, .to = 7 }, "without credit" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		int fd = raw_handshake();
		size_t logged = strlen(bus_log());

		raw_send(fd, cases[i].frame);
		assert_cut_off(fd, cases[i].reason);
		assert_contains(bus_log() + logged, cases[i].reason);
	}
	assert_int_equal(bus_counter("violations"), ARRAY_SIZE(cases));
}

TEST(the_first_frame_must_be_a_handshake)
{
	int fd = raw_connect();

	raw_send(fd, ping);
	assert_cut_off(fd, "not a greeting");
}

TEST(a_wrong_version_is_told_the_right_one)
{
	int fd = raw_connect();

	hello.hello.version = 0;
	raw_send(fd, hello);

	struct frame refusal = raw_receive(fd);

	assert_int_equal(refusal.result.error, EPROTONOSUPPORT);
	assert_int_equal(refusal.result.value, WIRE_VERSION);
	assert_cut_off(fd, "protocol version");
}

TEST(a_later_version_is_answered_with_ours)
{
	AUTO_CLOSE int fd = raw_connect();

	hello.hello.version++;
	raw_send(fd, hello);

	struct frame welcome = raw_receive(fd);

	assert_int_equal(welcome.result.error, 0);
	assert_int_equal(welcome.result.value, WIRE_VERSION);
}

TEST(only_the_extensions_that_both_sides_know_are_agreed)
{
	static const uint32_t offers[] = { 0, 1, ~1U, UINT32_MAX };

	for (size_t i = 0; i < ARRAY_SIZE(offers); i++) {
		AUTO_CLOSE int fd = raw_connect();

		hello.hello.extensions = offers[i];
		raw_send(fd, hello);

		struct frame welcome = raw_receive(fd);

		assert_int_equal(welcome.result.error, 0);
		assert_int_equal(welcome.result.extensions, offers[i] & WIRE_EXTENSIONS);
	}
}

/* The kernel can make a hang-up look just like this, though only in a race. */
TEST(a_read_of_nothing_does_not_hide_a_last_packet)
{
	int fd = raw_handshake();

	process_freeze(bus_process());
	for (int i = 0; i < 20; i++)
		assert_ok(send(fd, "", 0, 0));
	raw_send(fd,
	         (struct frame){
			 .type = FRAME_SEND, .flags = FRAME_UNMETERED, .to = 7, .data = "last" });
	close(fd);
	process_thaw(bus_process());
	expect_text(bus_connect(), 7, "last");
}

TEST(descriptors_that_were_not_asked_for_are_closed)
{
	int fd = raw_handshake(), ends[2];
	char byte;

	assert_ok(pipe2(ends, O_CLOEXEC));
	assert_ok(socket_send_fd(fd, &ping, sizeof(ping), ends[1]));
	close(ends[1]);
	assert_cut_off(fd, "descriptors that were not asked for");
	assert_int_equal(read(ends[0], &byte, 1), 0);
	close(ends[0]);
}

TEST(a_page_that_could_fault_is_refused)
{
	static const struct {
		off_t size;
		int seals;
	} cases[] = { { sizeof(struct page), 0 },
		      { 4096, F_SEAL_SHRINK },
		      { sizeof(struct page), F_SEAL_SHRINK | F_SEAL_WRITE } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_CLOSE int page = memfd_create("page", MFD_CLOEXEC | MFD_ALLOW_SEALING);
		int fd = raw_connect();

		assert_ok(ftruncate(page, cases[i].size));
		assert_ok(fcntl(page, F_ADD_SEALS, cases[i].seals));
		assert_ok(socket_send_fd(fd, &hello, sizeof(hello), page));
		assert_cut_off(fd, "not a sealed memfd");
	}
	assert_int_equal(bus_counter("violations"), ARRAY_SIZE(cases));
}

TEST(sending_past_the_credit_keeps_what_was_within_it, .config = "[port 7]\ndepth = 3\n")
{
	int fd = raw_handshake();

	raw_send(fd, (struct frame){ .type = FRAME_ASK, .to = 7 });
	assert_int_equal(raw_receive(fd).result.value, 3);
	for (int i = 0; i < 4; i++)
		raw_send(fd, (struct frame){ .type = FRAME_SEND, .to = 7 });
	assert_cut_off(fd, "without credit");
	assert_int_equal(bus_port(7).queued, 3);
}

TEST(a_stamp_cannot_be_forged)
{
	AUTO_CLOSE int fd = raw_handshake();
	struct dgram_message message;

	raw_send(fd, (struct frame){ .type = FRAME_ASK, .to = 7 });
	raw_send(fd, (struct frame){ .type = FRAME_SEND,
	                             .serial = 1,
	                             .to = 7,
	                             .connection = 1,
	                             .uid = 12345,
	                             .pid = 1 });
	assert_ok(dgram_conn_receive(bus_connect(), 7, &message, 0, PATIENCE_MS));
	assert_int_equal(message.sender.uid, getuid());
	assert_int_equal(message.sender.pid, getpid());
	assert_int_not_equal(message.sender.connection, 1);
	assert_int_equal(message.call, 0);
}

TEST(a_live_connections_id_cannot_be_taken_over)
{
	struct dgram_stamp victim;

	assert_ok(dgram_conn_self(bus_connect(), &victim));

	AUTO_CLOSE int fd = raw_connect();

	hello.connection = victim.connection;
	raw_send(fd, hello);
	assert_true(raw_receive(fd).connection > victim.connection);
}

TEST(a_client_that_stops_reading_is_still_read)
{
	AUTO_CLOSE int fd = raw_handshake();

	assert_ok(shutdown(fd, SHUT_RD));
	raw_send(fd, (struct frame){ .type = FRAME_ASK, .to = 7 });
	bus_settle();
	raw_send(fd, (struct frame){ .type = FRAME_SEND, .to = 7 });
	assert_int_equal(bus_port(7).queued, 1);
}

TEST(a_flood_of_violations_does_not_flood_the_log)
{
	for (int i = 0; i < 50; i++) {
		int fd = raw_connect();

		raw_send(fd, ping);
		assert_cut_off(fd, "not a greeting");
	}
	assert_true(text_count(bus_log(), "\n") < 50);
}
