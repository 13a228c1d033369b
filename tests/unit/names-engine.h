/* An engine whose hooks only take notes. */
#pragma once

#include "services/names/engine.h"
#include "tests/rig/rig.h"

#define TASK_CONNECTION 15
#define REQUEST(kind, ...) ((struct names_datagram){ .operation = kind, __VA_ARGS__ })

struct caller {
	uint32_t site, uid;
	uint64_t connection;
};

static const struct caller alice = { 0, ALICE, 1 };

static struct engine engine;
static struct names_datagram replies[2 * ENGINE_GROUP_MAX];
static size_t reply_count;
static int (*saver)(struct engine *engine);

static void note_reply(struct engine *unused, const struct dgram_message *request, const char *data)
{
	(void)unused, (void)request;
	assert_true(reply_count < ARRAY_SIZE(replies));
	names_decode(&replies[reply_count++], data);
}

static int note_save(struct engine *changed)
{
	return saver ? saver(changed) : 0;
}

static int note_watch(struct engine *unused, uint64_t connection)
{
	(void)unused, (void)connection;
	return 0;
}

static int note_find_task(struct engine *unused, uint64_t *connection)
{
	(void)unused;
	*connection = TASK_CONNECTION;
	return 0;
}

static inline void engine_open(void)
{
	static const struct engine_hooks hooks = { note_reply, note_save, note_watch,
		                                   note_find_task };

	engine_init(&engine, &hooks);
}

static inline void hand_in_bytes(struct caller caller, const char *data)
{
	struct dgram_message message = {
		.kind = DGRAM_DATAGRAM,
		.from = { .port = 4000, .site = caller.site },
		.sender = { .connection = caller.connection, .uid = caller.uid },
	};

	memcpy(message.data, data, DGRAM_LEN);
	engine_handle(&engine, &message);
}

static inline void hand_in(struct caller caller, struct names_datagram request)
{
	char data[DGRAM_LEN];

	names_encode(data, &request);
	hand_in_bytes(caller, data);
}

static inline uint8_t status_of(struct caller caller, struct names_datagram request)
{
	reply_count = 0;
	hand_in(caller, request);
	engine_flush(&engine);
	assert_int_equal(reply_count, 1);
	return replies[0].status;
}
