/* The broker's core with no sockets round it, and a clock that only the test moves. */
#pragma once

#include "broker/engine/engine.h"
#include "broker/messaging/binding.h"
#include "broker/settings.h"
#include "tests/rig/rig.h"

static struct bus core;
static struct policy *core_policy;

static inline void core_start(const char *config)
{
	static const struct bus_hooks no_hooks;

	core_policy = settings_parse("test.conf", config, strlen(config));
	assert_non_null(core_policy);
	core_policy->broker_uid = 0;
	engine_init(&core, core_policy, &no_hooks, SECOND, 1);
}

static inline void core_pass(uint64_t time)
{
	bus_advance(&core, core.now + time);
	engine_run(&core);
}

static inline struct peer *core_connect(uid_t uid)
{
	struct peer *peer = NULL;

	assert_int_equal(peer_new(&peer, &core, (struct identity){ .uid = uid }, 0), 0);
	peer->page = calloc(1, sizeof(struct page));
	return peer;
}

static inline void core_disconnect(struct peer *peer)
{
	struct page *page = peer->page;

	engine_disconnect(peer);
	free(page);
	engine_run(&core);
}

static inline void core_tell(struct peer *peer, struct frame frame)
{
	dispatch_frames(peer, &frame, 1);
	engine_run(&core);
}

/* The peer's next frame, or one of type 0. */
static inline struct frame core_hear(struct peer *peer)
{
	struct frame frame = { 0 };

	peer_output(peer, &frame, 1);
	engine_run(&core);
	return frame;
}

/* Sends a request, and returns the error in its result. What comes before that is dropped. */
static inline int core_ask(struct peer *peer, struct frame request)
{
	struct frame frame;

	core_tell(peer, request);
	do
		frame = core_hear(peer);
	while (frame.type && frame.type != FRAME_RESULT);
	assert_int_equal(frame.type, FRAME_RESULT);
	return (int)frame.result.error;
}

static inline struct peer *core_serve(uid_t uid, uint64_t port)
{
	struct peer *peer = core_connect(uid);

	assert_int_equal(core_ask(peer, (struct frame){ .type = FRAME_BIND, .to = port }), 0);
	return peer;
}

/* Sends one datagram as a library would, and returns 0 or why not. */
static inline int core_send(struct peer *peer, uint64_t to, uint64_t from)
{
	int error = core_ask(peer, (struct frame){ .type = FRAME_ASK, .to = to, .from = from });

	if (!error)
		core_tell(peer, (struct frame){ .type = FRAME_SEND, .to = to, .from = from });
	return error;
}

/* Ends everything, and checks that every charge was refunded and every datagram accounted for. */
static inline void core_finish(void)
{
	uint64_t ended = 0;

	table_for_each(peer, &core.peers, struct peer)
		core_disconnect(peer);
	engine_destroy(&core);
	for (size_t quota = 0; quota < QUOTA_COUNT; quota++)
		assert_int_equal(core.used[quota], 0);
	for (size_t outcome = 0; outcome < OUTCOME_COUNT; outcome++)
		ended += core.counters.outcomes[outcome];
	assert_int_equal(core.counters.accepted, ended);
	assert_int_equal(table_count(&core.ports) + table_count(&core.users), 0);
	policy_free(core_policy);
}
