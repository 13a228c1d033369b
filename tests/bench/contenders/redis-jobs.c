/*
 * A Redis stream as a job queue, through hiredis on a Unix socket.
 *
 * - Redis syncs its append-only file before it replies, and never rewrites that file.
 * - The workers are one consumer group. Each reads one entry, acknowledges it, and deletes it.
 */
#include <errno.h>
#include <hiredis.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tests/bench/contenders/peer.h"
#include "util/cleanup.h"

#define SOCKET "redis"
#define GROUP "workers"

static redisContext *server;
static char consumer[16];

static void streams_join(enum side side, enum manner manner)
{
	(void)side, (void)manner;
	snprintf(consumer, sizeof(consumer), "%d", getpid());
	server = redisConnectUnix(SOCKET);
	if (!server || server->err)
		testbed_fail("hiredis: %s", server ? server->errstr : strerror(ENOMEM));
}

static redisReply *reply_check(redisReply *reply)
{
	if (!reply || reply->type == REDIS_REPLY_ERROR)
		testbed_fail("Redis: %s", reply ? reply->str : server->errstr);
	return reply;
}

/* Redis moves to the folder of its files, so it needs the whole path of its socket. */
static void streams_start(void)
{
	AUTO_FREE char *here = getcwd(NULL, 0), *socket = NULL;

	MUST(here ? asprintf(&socket, "%s/" SOCKET, here) : -1);
	TESTBED_RUN("redis-server", "--port", "0", "--unixsocket", socket, "--dir", job_folder,
	            "--save", "", "--appendonly", "yes", "--appendfsync", "always",
	            "--auto-aof-rewrite-percentage", "0");
	peer_await(SOCKET);
	streams_join(CLIENT, JOBS);
	freeReplyObject(reply_check(
		redisCommand(server, "XGROUP CREATE " JOB_QUEUE " " GROUP " 0 MKSTREAM")));
	redisFree(server);
}

static void streams_send(const char *data)
{
	freeReplyObject(reply_check(
		redisCommand(server, "XADD " JOB_QUEUE " * text %b", data, (size_t)DGRAM_LEN)));
}

static const redisReply *element_of(const redisReply *array, size_t index)
{
	if (array->type != REDIS_REPLY_ARRAY || index >= array->elements)
		testbed_fail("Redis sent something other than an entry");
	return array->element[index];
}

/* The reply must be that one entry was affected. */
static void count_check(redisReply *reply)
{
	if (reply_check(reply)->integer != 1)
		testbed_fail("Redis does not know an entry that it gave out");
	freeReplyObject(reply);
}

/* The reply is [[stream, [[id, [field, text]]]]]. */
static void streams_receive(char *data)
{
	redisReply *reply = reply_check(redisCommand(
		server, "XREADGROUP GROUP " GROUP " %s COUNT 1 BLOCK 0 STREAMS " JOB_QUEUE " >",
		consumer));
	const redisReply *entry = element_of(element_of(element_of(reply, 0), 1), 0);
	const redisReply *text = element_of(element_of(entry, 1), 1);
	const char *id = element_of(entry, 0)->str;

	peer_deliver(data, text->str, text->len);
	count_check(redisCommand(server, "XACK " JOB_QUEUE " " GROUP " %s", id));
	count_check(redisCommand(server, "XDEL " JOB_QUEUE " %s", id));
	freeReplyObject(reply);
}

const struct contender redis_jobs_contender = {
	.name = "redis-jobs",
	.peer = true,
	.jobs = true,
	.program = "redis-server",
	.start = streams_start,
	.join = streams_join,
	.send = streams_send,
	.receive = streams_receive,
};
