/* A desk whose hooks only take notes. */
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

static struct desk desk;
static struct names_datagram replies[2 * DESK_GROUP_MAX];
static size_t reply_count;
static int (*saver)(struct desk *desk);

static void note_reply(struct desk *unused, const struct dgram_message *request, const char *data)
{
	(void)unused, (void)request;
	assert_true(reply_count < ARRAY_SIZE(replies));
	names_decode(&replies[reply_count++], data);
}

static int note_save(struct desk *changed)
{
	return saver ? saver(changed) : 0;
}

static int note_watch(struct desk *unused, uint64_t connection)
{
	(void)unused, (void)connection;
	return 0;
}

static int note_find_task(struct desk *unused, uint64_t *connection)
{
	(void)unused;
	*connection = TASK_CONNECTION;
	return 0;
}

static inline void desk_open(void)
{
	static const struct desk_hooks hooks = { note_reply, note_save, note_watch,
		                                 note_find_task };

	desk_init(&desk, &hooks);
}

static inline void hand_in_bytes(struct caller caller, const char *data)
{
	struct dgram_message message = {
		.kind = DGRAM_DATAGRAM,
		.from = { .port = 4000, .site = caller.site },
		.sender = { .connection = caller.connection, .uid = caller.uid },
	};

	memcpy(message.data, data, DGRAM_LEN);
	desk_handle(&desk, &message);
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
	desk_settle(&desk);
	assert_int_equal(reply_count, 1);
	return replies[0].status;
}
