/*
 * ZeroMQ, with zmq_proxy() in a process of its own as the broker.
 *
 * - All sockets are dealers, which add no envelope, and which block and never drop: so no window.
 * - They meet over ipc, which is Unix sockets, and their high-water marks are raised.
 * - A send only hands the message to a thread, which writes all that has gathered. That cannot be
 *   turned off, so even the plain stream is batched, and there is nothing to flush.
 */
#include <string.h>
#include <unistd.h>
#include <zmq.h>

#include "tests/bench/contenders/peer.h"

#define HIGH_WATER_MESSAGES 16384
#define SCHEME "ipc://"

static const char *const endpoints[] = { [CLIENT] = SCHEME "client", [SERVER] = SCHEME "server" };

static void *own_socket;

static void *dealer_new(void *context)
{
	void *dealer = zmq_socket(context, ZMQ_DEALER);
	int mark = HIGH_WATER_MESSAGES;

	MUST(zmq_setsockopt(dealer, ZMQ_SNDHWM, &mark, sizeof(mark)));
	MUST(zmq_setsockopt(dealer, ZMQ_RCVHWM, &mark, sizeof(mark)));
	return dealer;
}

static void proxy_run(unsigned unused)
{
	void *context = zmq_ctx_new();
	void *dealers[] = { dealer_new(context), dealer_new(context) };

	(void)unused;
	for (int side = CLIENT; side <= SERVER; side++)
		MUST(zmq_bind(dealers[side], endpoints[side]));
	MUST(zmq_proxy(dealers[CLIENT], dealers[SERVER], NULL));
}

/* A trial connection would count as a dealer's partner, and might be dealt messages. */
static void zeromq_start(void)
{
	testbed_fork(proxy_run, 0);
	TESTBED_AWAIT(access(endpoints[SERVER] + strlen(SCHEME), F_OK) == 0);
}

static void zeromq_join(enum side side, enum manner manner)
{
	(void)manner;
	own_socket = dealer_new(zmq_ctx_new());
	MUST(zmq_connect(own_socket, endpoints[side]));
}

static void zeromq_send(const char *data)
{
	MUST(zmq_send(own_socket, data, DGRAM_LEN, 0));
}

static void zeromq_flush(void)
{
}

static void zeromq_receive(char *data)
{
	long size = MUST(zmq_recv(own_socket, data, DGRAM_LEN, 0));

	if (size != DGRAM_LEN)
		testbed_fail("a message of %ld bytes came", size);
}

const struct contender zeromq_contender = {
	.name = "zeromq",
	.peer = true,
	.start = zeromq_start,
	.join = zeromq_join,
	.send = zeromq_send,
	.flush = zeromq_flush,
	.receive = zeromq_receive,
};
