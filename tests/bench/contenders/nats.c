/*
 * Core NATS, through its C client.
 *
 * - It has no Unix sockets, so it listens on a loopback port that the kernel picks.
 * - JetStream is off, so nothing is stored.
 * - Round trips and plain streams send at once. A corked stream uses the client's buffer.
 * - A subscription is synchronous, which takes no delivery thread, and has no limit on its backlog.
 * - Streams have a window, since the server cuts off a subscriber that falls behind.
 */
#include "tests/bench/contenders/nats.h"

#include <nats/nats.h>
#include <stdio.h>
#include <string.h>

#include "tests/bench/contenders/peer.h"

#define WINDOW_BATCHES 256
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
	NATS_MUST(natsOptions_SetSendAsap(options, manner != CORKED_STREAM));
	NATS_MUST(natsConnection_Connect(&connection, options));
	natsOptions_Destroy(options);
	NATS_MUST(natsConnection_SubscribeSync(&subscription, connection, subjects[side]));
	NATS_MUST(natsSubscription_SetPendingLimits(subscription, UNLIMITED, UNLIMITED));
	nats_flush();
}

static void nats_send(const char *data)
{
	window_take(!own_side);
	NATS_MUST(natsConnection_Publish(connection, subjects[!own_side], data, DGRAM_LEN));
}

static void nats_receive(char *data)
{
	natsMsg *message;

	NATS_MUST(natsSubscription_NextMsg(&message, subscription, TESTBED_PATIENCE_MS));
	peer_deliver(data, natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message));
	natsMsg_Destroy(message);
	window_give(own_side);
}

const struct contender nats_contender = {
	.name = "nats",
	.peer = true,
	.across = true,
	.program = NATS_SERVER,
	.start = nats_start,
	.join = nats_join,
	.send = nats_send,
	.flush = nats_flush,
	.receive = nats_receive,
};
