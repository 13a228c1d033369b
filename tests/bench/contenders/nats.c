/*
 * Core NATS, through its C client.
 *
 * - It has no Unix sockets, so it listens on a loopback port that the kernel picks.
 * - JetStream is off, so nothing is stored.
 * - Round trips and plain streams send at once. A corked stream uses the client's buffer.
 * - A subscription is synchronous, which takes no delivery thread, and has no limit on its backlog.
 * - For long messages the client's buffers are made large enough for a whole one.
 * - Streams have a window, since the server cuts off a subscriber that falls behind.
 */
#include "tests/bench/contenders/nats.h"

#include <nats/nats.h>
#include <stdio.h>
#include <string.h>

#include "tests/bench/contenders/peer.h"

#define WINDOW_BATCHES 256
#define SIZED_BUFFER (128 * 1024)
#define UNLIMITED (-1)

#define NATS_MUST(call) nats_insist((call), #call)

static const char *const subjects[] = { [CLIENT] = "c", [SERVER] = "s" };

static char url[64];
static natsConnection *connection;
static natsSubscription *subscription;
static enum side own_side;

static void nats_insist(natsStatus status, const char *call)
{
	if (status != NATS_OK)
		testbed_fail("%s: %s", call, natsStatus_GetText(status));
}

/* Once the server listens, it says where in a file. */
static bool url_learn(pid_t server)
{
	char path[64], quote;

	snprintf(path, sizeof(path), "nats-server_%d.ports", server);

	FILE *file = fopen(path, "re");

	if (!file)
		return false;

	bool whole = fscanf(file, "{\"nats\":[\"%63[^\"]%c", url, &quote) == 2;

	fclose(file);
	return whole;
}

const char *nats_serve(bool with_jetstream)
{
	/* Without JetStream, the arguments end at the NULL. */
	pid_t server = TESTBED_RUN(NATS_SERVER, "--addr=127.0.0.1", "--port=-1",
	                           "--ports_file_dir=.", with_jetstream ? "--jetstream" : NULL,
	                           "--store_dir=.", "--log=nats.log");

	TESTBED_AWAIT(url_learn(server));
	return url;
}

static void nats_start(void)
{
	window_open(WINDOW_BATCHES);
	nats_serve(false);
}

static void nats_flush(void)
{
	NATS_MUST(natsConnection_FlushTimeout(connection, TESTBED_PATIENCE_MS));
}

static void nats_join(enum side side, enum manner manner)
{
	natsOptions *options;

	own_side = side;
	NATS_MUST(natsOptions_Create(&options));
	NATS_MUST(natsOptions_SetURL(options, url));
	NATS_MUST(natsOptions_SetAllowReconnect(options, false));
	NATS_MUST(natsOptions_SetSendAsap(options, !manner_is_corked(manner)));
	if (manner == SIZED_CALLS)
		NATS_MUST(natsOptions_SetIOBufSize(options, SIZED_BUFFER));
	NATS_MUST(natsConnection_Connect(&connection, options));
	natsOptions_Destroy(options);
	NATS_MUST(natsConnection_SubscribeSync(&subscription, connection, subjects[side]));
	NATS_MUST(natsSubscription_SetPendingLimits(subscription, UNLIMITED, UNLIMITED));
	nats_flush();
}

static void nats_send_sized(const char *data, size_t size)
{
	window_take(!own_side);
	NATS_MUST(natsConnection_Publish(connection, subjects[!own_side], data, (int)size));
}

static void nats_send(const char *data)
{
	nats_send_sized(data, DGRAM_LEN);
}

static const char *nats_receive_sized(size_t size)
{
	static natsMsg *message;

	natsMsg_Destroy(message);
	NATS_MUST(natsSubscription_NextMsg(&message, subscription, TESTBED_PATIENCE_MS));
	peer_check_size((size_t)natsMsg_GetDataLength(message), size);
	window_give(own_side);
	return natsMsg_GetData(message);
}

static void nats_receive(char *data)
{
	memcpy(data, nats_receive_sized(DGRAM_LEN), DGRAM_LEN);
}

const struct contender nats_contender = {
	.name = "nats",
	.peer = true,
	.across = true,
	.sized = true,
	.program = NATS_SERVER,
	.start = nats_start,
	.join = nats_join,
	.send = nats_send,
	.flush = nats_flush,
	.receive = nats_receive,
	.send_sized = nats_send_sized,
	.receive_sized = nats_receive_sized,
};
