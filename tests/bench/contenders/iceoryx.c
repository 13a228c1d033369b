/*
 * iceoryx: messages pass through shared memory. Its daemon only introduces the sides.
 *
 * - A receiver sleeps in a wait set, and only when its queue is empty.
 * - The queue has the greatest capacity, and a publisher waits for room: so no window.
 * - The daemon does not monitor its clients, which a busy machine could make look dead.
 */
#include <iceoryx_binding_c/api.h>
#include <string.h>
#include <unistd.h>

#include "tests/bench/contenders/peer.h"

#define DAEMON "iox-roudi"
#define DAEMON_SOCKET "/tmp/roudi" /* fixed in the library; the run has a /tmp of its own */

static const char *const names[] = { [CLIENT] = "client", [SERVER] = "server" };

static iox_pub_t publisher;
static iox_sub_t subscriber;
static iox_ws_t wait_set;

static void iceoryx_start(void)
{
	TESTBED_RUN(DAEMON, "--monitoring-mode", "off");
	TESTBED_AWAIT(access(DAEMON_SOCKET, F_OK) == 0);
}

static void subscriber_open(const char *event)
{
	static iox_sub_storage_t storage;
	static iox_ws_storage_t wait_set_storage;
	iox_sub_options_t options;

	iox_sub_options_init(&options);
	options.queueCapacity = iox_cfg_max_subscriber_queue_capacity();
	options.queueFullPolicy = QueueFullPolicy_BLOCK_PRODUCER;
	subscriber = iox_sub_init(&storage, "bench", "bench", event, &options);
	wait_set = iox_ws_init(&wait_set_storage);
	if (iox_ws_attach_subscriber_state(wait_set, subscriber, SubscriberState_HAS_DATA, 0,
	                                   NULL) != WaitSetResult_SUCCESS)
		testbed_fail("the wait set does not take the subscriber");
}

static void publisher_open(const char *event)
{
	static iox_pub_storage_t storage;
	iox_pub_options_t options;

	iox_pub_options_init(&options);
	options.subscriberTooSlowPolicy = ConsumerTooSlowPolicy_WAIT_FOR_CONSUMER;
	publisher = iox_pub_init(&storage, "bench", "bench", event, &options);
}

/* The daemon connects ports in the order they were made, so the client's publisher is the last. */
static void iceoryx_join(enum side side, enum manner manner)
{
	(void)manner;
	iox_runtime_init(names[side]);
	subscriber_open(names[side]);
	publisher_open(names[!side]);
	if (side == CLIENT)
		TESTBED_AWAIT(iox_pub_has_subscribers(publisher));
}

static void iceoryx_send(const char *data)
{
	void *chunk;

	if (iox_pub_loan_chunk(publisher, &chunk, DGRAM_LEN) != AllocationResult_SUCCESS)
		testbed_fail("the publisher got no chunk of shared memory");
	memcpy(chunk, data, DGRAM_LEN);
	iox_pub_publish_chunk(publisher, chunk);
}

static void iceoryx_receive(char *data)
{
	enum iox_ChunkReceiveResult result;
	iox_notification_info_t notification;
	const void *chunk;
	uint64_t missed;

	while ((result = iox_sub_take_chunk(subscriber, &chunk)) ==
	       ChunkReceiveResult_NO_CHUNK_AVAILABLE)
		iox_ws_wait(wait_set, &notification, 1, &missed);
	if (result != ChunkReceiveResult_SUCCESS)
		testbed_fail("the subscriber cannot take a chunk: error %u", result);
	memcpy(data, chunk, DGRAM_LEN);
	iox_sub_release_chunk(subscriber, chunk);
}

const struct contender iceoryx_contender = {
	.name = "iceoryx",
	.peer = true,
	.brokerless = true,
	.program = DAEMON,
	.start = iceoryx_start,
	.join = iceoryx_join,
	.send = iceoryx_send,
	.receive = iceoryx_receive,
};
