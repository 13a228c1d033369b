/*
 * Redis publish and subscribe, through hiredis.
 *
 * - It listens on a Unix socket only, and saves nothing.
 * - A publisher turns replies off, and formats its command once.
 * - A subscriber takes the payload straight from the parser, and builds no reply objects.
 * - A corked stream is pipelined, CORK_MESSAGES commands to a write.
 * - The limit on a subscriber's backlog is lifted, and streams have a window to keep that short.
 */
#include <errno.h>
#include <hiredis.h>
#include <string.h>

#include "tests/bench/contenders/peer.h"

#define SOCKET "redis"
#define WINDOW_BATCHES 64
#define PAYLOAD_INDEX 2 /* after "message" and the channel */
#define TRAILER_SIZE 2  /* the CR and LF after a command's last argument */

static const char *const channels[] = { [CLIENT] = "c", [SERVER] = "s" };

static redisContext *publisher, *subscriber; /* a connection that subscribes cannot publish */
static enum side own_side;
static char *command;
static size_t command_size;
static unsigned gathered, pipeline;
static char *awaited; /* where the next message goes, and NULL once it has come */

static void redis_check(const redisContext *context)
{
	if (!context || context->err)
		testbed_fail("hiredis: %s", context ? context->errstr : strerror(ENOMEM));
}

static void redis_start(void)
{
	window_open(WINDOW_BATCHES);
	TESTBED_RUN("redis-server", "--port", "0", "--unixsocket", SOCKET, "--save", "",
	            "--appendonly", "no", "--client-output-buffer-limit", "pubsub", "0", "0", "0");
	peer_await(SOCKET);
}

static void redis_flush(void)
{
	for (int done = 0; !done; redis_check(publisher))
		redisBufferWrite(publisher, &done);
	gathered = 0;
}

/* Any result but NULL tells hiredis that all is well. */
static void *on_string(const redisReadTask *task, char *text, size_t size)
{
	if (task->idx == PAYLOAD_INDEX && awaited) {
		peer_deliver(awaited, text, size);
		awaited = NULL;
	}
	return text;
}

static void redis_join(enum side side, enum manner manner)
{
	static redisReplyObjectFunctions in_place = { .createString = on_string };
	static const char blank[DGRAM_LEN];

	own_side = side;
	pipeline = manner == CORKED_STREAM ? CORK_MESSAGES : 1;
	command_size = (size_t)MUST(redisFormatCommand(&command, "PUBLISH %s %b", channels[!side],
	                                               blank, sizeof(blank)));
	redis_check(subscriber = redisConnectUnix(SOCKET));
	freeReplyObject(redisCommand(subscriber, "SUBSCRIBE %s", channels[side]));
	redis_check(subscriber);
	subscriber->reader->fn = &in_place;
#if HIREDIS_MAJOR >= 1
	redisSetPushCallback(subscriber, NULL); /* or it takes the text for a reply object */
#endif
	redis_check(publisher = redisConnectUnix(SOCKET));
	redisAppendCommand(publisher, "CLIENT REPLY OFF");
	redis_flush();
}

static void redis_send(const char *data)
{
	window_take(!own_side);
	memcpy(command + command_size - TRAILER_SIZE - DGRAM_LEN, data, DGRAM_LEN);
	redisAppendFormattedCommand(publisher, command, command_size);
	if (++gathered == pipeline)
		redis_flush();
}

static void redis_receive(char *data)
{
	void *reply;

	awaited = data;
	redisGetReply(subscriber, &reply);
	redis_check(subscriber);
	if (awaited)
		testbed_fail("Redis sent something other than a message");
	window_give(own_side);
}

const struct contender redis_contender = {
	.name = "redis",
	.peer = true,
	.program = "redis-server",
	.start = redis_start,
	.join = redis_join,
	.send = redis_send,
	.flush = redis_flush,
	.receive = redis_receive,
};
