/*
 * Queue and credit against a model: one list of what the port owes its holders. Senders, a caller
 * and a holder that runs the library's own read-ahead act at random, and hear the broker late.
 */
#include "broker/messaging/flow.h"
#include "libdgram/bus/messaging/readahead.h"
#include "tests/unit/core.h"

#define PORT 7
#define SENDERS 3
#define STEPS 4000
#define BURST_MAX 200
#define MODEL_SIZE (1 << 20)

static struct sender {
	struct peer *peer;
	uint32_t sent, limit;
	bool blocked;
} senders[SENDERS];

static struct peer *caller, *holder;
static struct readahead read_ahead;
static uint32_t depth;

/* Datagrams carry their index in `owed`, which is cleared when they should be gone. */
static bool owed[MODEL_SIZE];
static uint32_t model_first, model_end, model_count;
static uint64_t model_outcomes[OUTCOME_COUNT];
static uint32_t open_call;

static struct frame model_add(enum frame_type type)
{
	struct frame frame = { .type = (uint8_t)type, .to = PORT };

	assert_true(model_end < MODEL_SIZE);
	memcpy(frame.data, &model_end, sizeof(model_end));
	owed[model_end++] = true;
	model_count++;
	return frame;
}

static void model_remove(uint32_t index, enum outcome outcome)
{
	model_count -= owed[index];
	model_outcomes[outcome] += owed[index];
	owed[index] = false;
	while (model_first < model_end && !owed[model_first])
		model_first++;
}

static void sender_listen(struct sender *sender)
{
	for (struct frame frame; (frame = core_hear(sender->peer)).type;) {
		uint32_t limit = frame.type == FRAME_CREDIT ? frame.credit.limit
		                                            : (uint32_t)frame.result.value;

		sender->limit = MAX(sender->limit, limit);
		sender->blocked = frame.type == FRAME_RESULT && frame.result.error == EAGAIN;
	}
	assert_true(sender->limit - sender->sent <= CREDIT_MOST);
}

static void sender_write(struct sender *sender, uint32_t count)
{
	struct frame packet[BURST_MAX];

	for (uint32_t i = 0; i < count; i++)
		packet[i] = model_add(FRAME_SEND);
	sender->sent += count;
	dispatch_frames(sender->peer, packet, count);
	engine_run(&core);
}

static void step_send(void)
{
	struct sender *sender = &senders[random_below(SENDERS)];

	if (sender->sent == sender->limit)
		sender_listen(sender);
	if (sender->sent == sender->limit && !sender->blocked) {
		core_tell(sender->peer, (struct frame){ .type = FRAME_ASK, .to = PORT });
		sender_listen(sender);
		/* Room is what the model says, whatever the broker has or has not been told. */
		assert_true(sender->blocked ? model_count >= depth : sender->limit > sender->sent);
	}

	uint32_t burst = random_below(BURST_MAX), packet_size = 1U << random_below(8);

	for (burst = MIN(burst, sender->limit - sender->sent); burst > 0;) {
		uint32_t count = MIN(burst, packet_size);

		sender_write(sender, count);
		burst -= count;
	}
}

static void step_replace_sender(void)
{
	struct sender *sender = &senders[random_below(SENDERS)];

	core_disconnect(sender->peer);
	*sender = (struct sender){ .peer = core_connect(ALICE) };
}

static void step_call_or_give_up(void)
{
	if (open_call) {
		core_tell(caller, (struct frame){ .type = FRAME_CANCEL, .serial = open_call });
		model_remove(open_call - 1, LOST_WITHDRAWN);
		assert_int_equal(core_hear(caller).type, FRAME_FAILURE);
		open_call = 0;
		return;
	}

	struct frame request = model_add(FRAME_CALL);

	request.serial = open_call = model_end;
	core_tell(caller, request);
}

static void holder_listen(unsigned frames)
{
	for (struct frame frame; frames-- > 0 && (frame = core_hear(holder)).type;)
		if (frame.type == FRAME_DATAGRAM)
			assert_int_equal(
				readahead_append(&read_ahead, holder->page->slots, &frame, 1), 0);
	assert_true(read_ahead.count <= 2 * WIRE_WINDOW);
}

static bool holder_receive(void)
{
	bool alarm = false;
	const struct frame *frame = NULL;

	while (!frame && readahead_peek(&read_ahead, holder->page->slots))
		frame = readahead_take(&read_ahead, holder->page->slots, &alarm);

	if (frame) {
		assert_true(model_count > 0);
		assert_memory_equal(frame->data, &model_first, sizeof(model_first));
		model_remove(model_first, OUTCOME_RECEIVED);
	}
	if (alarm)
		core_tell(holder, (struct frame){ .type = FRAME_PROGRESS, .to = PORT });
	return frame || alarm;
}

static void step_receive(void)
{
	holder_listen(random_below(600));
	for (unsigned count = random_below(300); count > 0 && holder_receive(); count--)
		continue;
}

static void step_replace_holder(void)
{
	if (holder)
		core_disconnect(holder);
	readahead_clear(&read_ahead);
	holder = core_connect(BOB);
	core_tell(holder, (struct frame){ .type = FRAME_BIND, .to = PORT });
}

static void step_purge(void)
{
	struct peer *root = core_connect(0);

	core_tell(root, (struct frame){ .type = FRAME_PURGE, .to = PORT });
	assert_int_equal(core_hear(root).result.value, model_count);
	core_disconnect(root);
	while (model_count > 0)
		model_remove(model_first, LOST_PURGED);
}

/* With the clock stopped, the holder must get everything. Once it has run, nobody stays blocked. */
static void step_drain(void)
{
	do
		holder_listen(UINT_MAX);
	while (holder_receive() || read_ahead.count > 0 || !list_empty(&holder->outgoing));
	assert_int_equal(model_count, 0);
	core_pass(SECOND);
	assert_int_equal(core.used[QUOTA_DATAGRAMS], 0);
	for (size_t i = 0; i < SENDERS; i++) {
		sender_listen(&senders[i]);
		assert_false(senders[i].blocked);
	}
}

static void step_wait(void)
{
	core_pass(random_below(100) * MILLISECOND);
}

static const struct {
	void (*take)(void);
	unsigned weight;
} steps[] = {
	{ step_send, 120 }, { step_receive, 30 },       { step_call_or_give_up, 20 },
	{ step_wait, 20 },  { step_replace_holder, 5 }, { step_replace_sender, 2 },
	{ step_drain, 2 },  { step_purge, 1 },
};

static void take_a_step(void)
{
	unsigned total = 0;

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		total += steps[i].weight;

	unsigned choice = random_below(total);
	size_t chosen = 0;

	for (; choice >= steps[chosen].weight; chosen++)
		choice -= steps[chosen].weight;
	steps[chosen].take();
}

static void run_model(uint32_t port_depth)
{
	depth = port_depth;
	core_start(text_format("[port %d]\ndepth = %u\n", PORT, depth));
	for (size_t i = 0; i < SENDERS; i++)
		senders[i].peer = core_connect(ALICE);
	caller = core_connect(ALICE);
	step_replace_holder();

	for (int step = 0; step < STEPS; step++) {
		take_a_step();
		assert_true(core.used[QUOTA_DATAGRAMS] >= model_count);
		/* Each sender may hold a grant, and each call brings its own room. */
		assert_true(model_count <= depth + SENDERS * MIN(depth, CREDIT_MOST) + 1);
	}
	step_drain();
	assert_int_equal(core.counters.violations, 0);
	assert_memory_equal(core.counters.outcomes, model_outcomes, sizeof(model_outcomes));
	assert_true(model_outcomes[OUTCOME_RECEIVED] > depth && model_outcomes[LOST_WITHDRAWN] > 0);
	readahead_clear(&read_ahead);
	core_finish();
}

TEST(a_queue_of_one_follows_the_model, .no_bus = true)
{
	run_model(1);
}

TEST(a_queue_smaller_than_the_window_follows_the_model, .no_bus = true)
{
	run_model(100);
}

TEST(a_queue_of_the_default_depth_follows_the_model, .no_bus = true)
{
	run_model(DEFAULT_DEPTH);
}
