/* Each way in which a client can leave the broker to close a socket that lingers. */
#include "protocol/frame.h"
#include "tests/rig/rig.h"
#include "tests/system/broker/lingering-socket.h"

#define TOO_MANY 200

static struct frame hello = { .type = FRAME_HELLO, .hello = { WIRE_MAGIC, WIRE_VERSION } };
static struct frame carrier = { .type = FRAME_SEND, .flags = FRAME_DESCRIPTORS, .to = 7 };
static int listener, wire;

/* The broker is frozen, so that our own copy is closed before it gets to its copy. */
static void begin(void)
{
	struct sockaddr_un address;

	listener = socket(AF_INET, SOCK_STREAM, 0);
	wire = socket(AF_UNIX, SOCK_SEQPACKET, 0);
	process_freeze(bus_process());
	assert_int_equal(socket_address(&address, bus_socket()), 0);
	assert_ok(connect(wire, (struct sockaddr *)&address, sizeof(address)));
}

static void put(struct frame frame)
{
	assert_ok(send(wire, &frame, sizeof(frame), 0));
}

/* The lingering socket is the last of `count` descriptors. */
static void put_with_lingering_socket(struct frame frame, size_t count)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(TOO_MANY * sizeof(int))] = { 0 };
	struct iovec vector = { &frame, sizeof(frame) };
	struct msghdr message = {
		.msg_iov = &vector,
		.msg_iovlen = 1,
		.msg_control = control,
		.msg_controllen = (socklen_t)CMSG_SPACE(count * sizeof(int)),
	};
	struct cmsghdr *header = CMSG_FIRSTHDR(&message);
	int fds[TOO_MANY] = { 0 };
	AUTO_CLOSE int wrapper = lingering_socket_wrap(listener);

	assert_ok(wrapper);
	fds[count - 1] = wrapper;
	*header = (struct cmsghdr){
		.cmsg_len = (socklen_t)CMSG_LEN(count * sizeof(int)),
		.cmsg_level = SOL_SOCKET,
		.cmsg_type = SCM_RIGHTS,
	};
	memcpy(CMSG_DATA(header), fds, count * sizeof(int));
	assert_ok(sendmsg(wire, &message, 0));
}

static void expect_no_stall(void)
{
	struct frame frame;

	assert_ok(shutdown(wire, SHUT_WR));
	process_thaw(bus_process());
	while (recv(wire, &frame, sizeof(frame), 0) != 0)
		continue;
	bus_settle();
	bus_stop();
	close(wire);
	close(listener);
}

TEST(with_a_handshake)
{
	begin();
	put_with_lingering_socket(hello, 1);
	expect_no_stall();
}

TEST(among_more_than_a_handshake_has_room_for)
{
	begin();
	put_with_lingering_socket(hello, TOO_MANY);
	expect_no_stall();
}

TEST(unread_behind_a_bad_handshake)
{
	begin();
	put(carrier);
	put_with_lingering_socket(carrier, 1);
	expect_no_stall();
}

TEST(unread_in_a_connection_that_is_refused, .config = "[total]\nconnections = 1\n")
{
	begin();
	put_with_lingering_socket(hello, 1);
	expect_no_stall();
}

TEST(behind_a_bad_frame)
{
	begin();
	put(hello);
	put((struct frame){ 0 });
	put_with_lingering_socket(carrier, 1);
	expect_no_stall();
}

TEST(for_a_port_that_takes_no_descriptors)
{
	begin();
	put(hello);
	put_with_lingering_socket(carrier, 1);
	expect_no_stall();
}

TEST(among_more_than_a_datagram_may_have)
{
	begin();
	put(hello);
	put_with_lingering_socket(carrier, TOO_MANY);
	expect_no_stall();
}

TEST(among_more_than_the_broker_may_open, .no_bus = true)
{
	BUS_START(.descriptors = TOO_MANY / 2);
	begin();
	put(hello);
	put_with_lingering_socket(carrier, TOO_MANY);
	expect_no_stall();
}

TEST(still_queued_when_the_broker_stops)
{
	assert_ok(dgram_conn_bind(bus_connect(), 7, DGRAM_ACCEPT_FDS));
	begin();
	put(hello);
	put_with_lingering_socket(carrier, 1);
	process_thaw(bus_process());
	WAIT_UNTIL(bus_counter("descriptors") == 1);
	expect_no_stall();
}
