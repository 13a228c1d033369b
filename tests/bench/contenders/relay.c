/*
 * A libevent loop that only forwards packets: the least that a broker could do.
 *
 * It is as quick as we can make it. A turn is one system call to read all that waits and one to
 * pass it on. It never reads just to be told EAGAIN, and it meets a full socket by blocking.
 */
#include <event2/event.h>
#include <sys/socket.h>

#include "tests/bench/contenders/packets.h"

#define PACKETS_AT_ONCE 16 /* as in dgramd */

static int relay_sockets[2] = { -1, -1 }; /* by the side that each leads to */
static char buffers[PACKETS_AT_ONCE][PACKET_SIZE];
static struct iovec vectors[PACKETS_AT_ONCE];
static struct mmsghdr packets[PACKETS_AT_ONCE];

static void relay_forward(evutil_socket_t from, short what, void *to)
{
	long count = MUST(recvmmsg(from, packets, PACKETS_AT_ONCE, MSG_DONTWAIT, NULL));

	(void)what;
	for (long i = 0; i < count; i++)
		vectors[i].iov_len = packets[i].msg_len;
	for (long sent = 0; sent < count;)
		sent += MUST(sendmmsg(*(int *)to, packets + sent, (unsigned)(count - sent), 0));
	for (long i = 0; i < count; i++)
		vectors[i].iov_len = PACKET_SIZE;
}

static void relay_run(unsigned unused)
{
	struct event_base *events = event_base_new();

	(void)unused;
	for (size_t i = 0; i < PACKETS_AT_ONCE; i++) {
		vectors[i] = (struct iovec){ buffers[i], PACKET_SIZE };
		packets[i].msg_hdr = (struct msghdr){ .msg_iov = &vectors[i], .msg_iovlen = 1 };
	}
	for (int side = CLIENT; side <= SERVER; side++)
		MUST(event_add(event_new(events, relay_sockets[side], EV_READ | EV_PERSIST,
		                         relay_forward, &relay_sockets[!side]),
		               NULL));
	MUST(event_base_dispatch(events));
}

static void relay_start(void)
{
	for (int side = CLIENT; side <= SERVER; side++)
		packets_pair(&packet_sockets[side], &relay_sockets[side]);
	testbed_fork(relay_run, 0);
}

const struct contender relay_contender = {
	.name = "relay",
	.start = relay_start,
	.join = packets_join,
	.send = packets_send,
	.flush = packets_flush,
	.receive = packets_receive,
};
