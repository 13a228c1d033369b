/*
 * Queue and credit against a model: one list of what the port owes its holders. Senders, a caller
 * and a holder that runs the library's own read-ahead act at random, and hear the broker late.
 *
 * At a named port the messages have any size, and a step may end between two parts of one, on its
 * way in or on its way out. The holder checks every byte.
 */
#include "broker/messaging/flow.h"
#include "libdgram/bus/messaging/readahead.h"
#include "protocol/extensions.h"
#include "protocol/name.h"
#include "tests/unit/core.h"

#define NUMBER 7
#define NAME "model"
#define SENDERS 3
#define STEPS 4000
#define BURST_MAX 200
#define SIZE_BITS 19 /* a message is shorter than 1 << SIZE_BITS */
#define INCOMING_MAX 64
#define MODEL_SIZE (1 << 20)

/* Its bytes follow from its id. */
struct message {
	uint32_t id, size;
};

/* A long message that is being sent. */
struct draft {
	struct message message;
	struct frame next;
	char *bytes; /* NULL if there is no such message */
};

static struct sender {
	struct peer *peer;
	uint32_t sent, limit;
	bool blocked;
	struct draft draft;
} senders[SENDERS];

/* The holder's long messages that have yet to end, by the broker's id. */
static struct incoming {
	struct assembly assembly;
	char *bytes;
} incomings[INCOMING_MAX];

static struct peer *caller, *holder;
static struct readahead read_ahead;
static uint64_t port;
static struct rule rule;

/* What the port has accepted, in order. `owed` is cleared when one should be gone. */
static struct message model[MODEL_SIZE];
static bool owed[MODEL_SIZE];
static uint32_t model_first, model_end, model_count, model_bytes;
static uint64_t model_outcomes[OUTCOME_COUNT];
static uint32_t open_call;

static struct message message_new(uint32_t size)
{
	static uint32_t last_id;

	return (struct message){ ++last_id, size };
}

/* Each power of two is as likely as the next, and sizes near whole parts are likelier. */
static uint32_t size_choose(unsigned bits)
{
	if (!port_is_named(port))
		return DGRAM_LEN;
	if (random_below(4) == 0)
		return (1 + random_below(3)) * DGRAM_LEN - 1 + random_below(3);
	return random_below(1U << random_below(bits + 1));
}

/* What it adds to the port's count of bytes. */
static uint32_t message_weight(struct message message)
{
	return message.size > DGRAM_LEN ? message.size : 0;
}

static void message_fill(struct message message, char *bytes)
{
	for (uint32_t i = 0; i < message.size; i++)
		bytes[i] = (char)((message.id >> i % 4 * 8) + i % 251 + i / 251);
}

static void message_check(struct message message, const struct frame *frame)
{
	static char bytes[1 << SIZE_BITS];
	const char *body = frame_body(frame);

	message_fill(message, bytes);
	assert_int_equal(frame_message_size(frame), message.size);
	assert_true(memcmp(body ? body : frame->data, bytes, message.size) == 0);
}

/* Gives the frame that ends a message, which the port owes from now on. */
static struct frame model_add(enum frame_type type, struct message message)
{
	struct frame frame = { .type = (uint8_t)type, .to = port };

	if (message.size > DGRAM_LEN) {
		frame.flags = FRAME_LONG;
		frame.run = (struct frame_run){ .message = message.id, .size = message.size };
	} else {
		message_fill(message, frame.data);
		frame_set_size(&frame, message.size);
	}
	assert_true(model_end < MODEL_SIZE);
	model[model_end] = message;
	owed[model_end++] = true;
	model_count++;
	model_bytes += message_weight(message);
	return frame;
}

static void model_remove(uint32_t index, enum outcome outcome)
{
	if (!owed[index])
		return;
	model_count--;
	model_bytes -= message_weight(model[index]);
	model_outcomes[outcome]++;
	owed[index] = false;
	while (model_first < model_end && !owed[model_first])
		model_first++;
}

static struct peer *client_connect(uid_t uid)
{
	struct peer *peer = core_connect(uid);

	if (port_is_named(port)) {
		peer->extensions = WIRE_EXTENSIONS;
		core_tell(peer, name_frame(NAME));
	}
	return peer;
}

static struct draft draft_new(struct message message)
{
	struct draft draft = {
		.message = message,
		.next = { FRAME_PART, .to = port, .message = message.id, .size = message.size },
		.bytes = malloc(message.size),
	};

	assert_non_null(draft.bytes);
	message_fill(message, draft.bytes);
	return draft;
}

static void draft_free(struct draft *draft)
{
	free(draft->bytes);
	*draft = (struct draft){ 0 };
}

/* Writes up to so many packets of parts, and says whether all parts have gone. */
static bool draft_write(struct draft *draft, struct peer *peer, unsigned packets)
{
	struct frame packet[BURST_MAX];

	for (; packets > 0 && !parts_are_written(&draft->next); packets--) {
		size_t room = 1 + random_below(BURST_MAX);

		dispatch_frames(peer, packet,
		                parts_write(&draft->next, draft->bytes, packet, room));
		engine_run(&core);
	}
	return parts_are_written(&draft->next);
}

static void sender_listen(struct sender *sender)
{
	for (struct frame frame; (frame = core_hear(sender->peer)).type;) {
		uint32_t limit = frame.type == FRAME_CREDIT ? frame.credit.limit
		                                            : (uint32_t)frame.result.value;

		sender->limit = MAX(sender->limit, limit);
		sender->blocked = frame.type == FRAME_RESULT && frame.result.error == EAGAIN;
		assert_true(sender->blocked || frame.error == 0);
	}
	assert_true(sender->limit - sender->sent <= CREDIT_MOST);
}

/* Says whether the sender has credit. */
static bool sender_ask(struct sender *sender)
{
	if (sender->sent == sender->limit)
		sender_listen(sender);
	if (sender->sent == sender->limit && !sender->blocked) {
		core_tell(sender->peer, (struct frame){ .type = FRAME_ASK, .to = port });
		sender_listen(sender);
		/* Room is what the model says, whatever the broker has or has not been told. */
		assert_true(sender->blocked
		                    ? model_count >= rule.depth || model_bytes >= rule.depth_bytes
		                    : sender->limit > sender->sent);
	}
	return sender->sent != sender->limit;
}

static void sender_write(struct sender *sender, uint32_t count)
{
	struct frame packet[BURST_MAX];

	for (uint32_t i = 0; i < count; i++) {
		uint32_t size = size_choose(8);

		packet[i] = model_add(FRAME_SEND, message_new(MIN(size, DGRAM_LEN)));
	}
	sender->sent += count;
	dispatch_frames(sender->peer, packet, count);
	engine_run(&core);
}

static void sender_burst(struct sender *sender)
{
	uint32_t burst = random_below(BURST_MAX), packet_size = 1U << random_below(8);

	for (burst = MIN(burst, sender->limit - sender->sent); burst > 0;) {
		uint32_t count = MIN(burst, packet_size);

		sender_write(sender, count);
		burst -= count;
	}
}

/* As in the library, the parts spend what credit there is, but for the last frame's. */
static void sender_begin(struct sender *sender, uint32_t size)
{
	struct frame *first = &sender->draft.next;

	sender->draft = draft_new(message_new(size));
	first->flags = FRAME_METERED;
	first->spent = MIN(sender->limit - sender->sent - 1, parts_of_size(size));
	sender->sent += first->spent;
}

static void sender_continue(struct sender *sender, unsigned packets)
{
	if (!draft_write(&sender->draft, sender->peer, packets))
		return;
	sender->sent++;
	core_tell(sender->peer, model_add(FRAME_SEND, sender->draft.message));
	draft_free(&sender->draft);
}

static void step_send(void)
{
	struct sender *sender = &senders[random_below(SENDERS)];
	uint32_t size = size_choose(SIZE_BITS);

	if (!sender->draft.bytes && !sender_ask(sender))
		return;
	if (!sender->draft.bytes && size > DGRAM_LEN)
		sender_begin(sender, size);
	if (sender->draft.bytes)
		sender_continue(sender, 1 + random_below(30));
	else
		sender_burst(sender);
}

static void step_abort(void)
{
	struct sender *sender = &senders[random_below(SENDERS)];

	if (sender->draft.bytes)
		core_tell(sender->peer, (struct frame){ FRAME_PART, FRAME_ABORT,
		                                        .message = sender->draft.message.id });
	draft_free(&sender->draft);
}

static void step_replace_sender(void)
{
	struct sender *sender = &senders[random_below(SENDERS)];

	core_disconnect(sender->peer);
	draft_free(&sender->draft);
	*sender = (struct sender){ .peer = client_connect(ALICE) };
}

static void caller_call(uint32_t size)
{
	struct message message = message_new(size);

	if (size > DGRAM_LEN) {
		struct draft draft = draft_new(message);

		draft_write(&draft, caller, UINT_MAX);
		draft_free(&draft);
	}

	struct frame request = model_add(FRAME_CALL, message);

	request.serial = open_call = model_end;
	core_tell(caller, request);
}

static void caller_give_up(void)
{
	core_tell(caller, (struct frame){ .type = FRAME_CANCEL, .serial = open_call });
	model_remove(open_call - 1, LOST_WITHDRAWN);
	assert_int_equal(core_hear(caller).type, FRAME_FAILURE);
	open_call = 0;
}

static void step_call_or_give_up(void)
{
	if (open_call)
		caller_give_up();
	else
		caller_call(size_choose(SIZE_BITS));
}

static void incoming_free(struct incoming *incoming)
{
	free(incoming->bytes);
	*incoming = (struct incoming){ 0 };
}

static unsigned incomings_count(void)
{
	unsigned count = 0;

	for (size_t i = 0; i < INCOMING_MAX; i++)
		count += incomings[i].bytes != NULL;
	return count;
}

static void holder_hear_part(const struct frame *part)
{
	struct incoming *incoming = &incomings[part->message % INCOMING_MAX];

	assert_true(part_is_first(part) == !incoming->bytes);
	if (part_is_first(part))
		*incoming = (struct incoming){ { part->size }, malloc(part->size) };
	if (part->flags & FRAME_ABORT)
		incoming_free(incoming);
	else if (!incoming->bytes)
		FAIL("no memory for a message");
	else
		assert_int_equal(parts_read(&incoming->assembly, incoming->bytes, part, 1), 1);
}

static uint32_t holder_bytes_ahead(void)
{
	uint32_t bytes = 0;

	for (uint32_t i = 0; i < read_ahead.count; i++)
		if (frame_has_parts(readahead_at(&read_ahead, i)))
			bytes += readahead_at(&read_ahead, i)->run.size;
	return bytes;
}

static void holder_hear_datagram(struct frame *frame)
{
	if (frame_has_parts(frame)) {
		struct incoming *incoming = &incomings[frame->run.message % INCOMING_MAX];

		assert_true(incoming->bytes && assembly_fits(&incoming->assembly, frame));
		frame_set_body(frame, incoming->bytes);
		incoming->bytes = NULL;
	}
	assert_int_equal(readahead_append(&read_ahead, holder->page->slots, frame, 1), 0);
	/* Only the message that closes the window may reach beyond it. */
	if (frame_has_parts(frame))
		assert_true(holder_bytes_ahead() - frame->run.size < WIRE_WINDOW_BYTES);
}

static void holder_listen(unsigned frames)
{
	for (struct frame frame; frames-- > 0 && (frame = core_hear(holder)).type;)
		if (frame.type == FRAME_PART)
			holder_hear_part(&frame);
		else if (frame.type == FRAME_DATAGRAM)
			holder_hear_datagram(&frame);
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
		message_check(model[model_first], frame);
		free(frame_body(frame));
		model_remove(model_first, OUTCOME_RECEIVED);
	}
	if (alarm)
		core_tell(holder, (struct frame){ .type = FRAME_PROGRESS, .to = port });
	return frame || alarm;
}

static void step_receive(void)
{
	holder_listen(random_below(600));
	for (unsigned count = random_below(300); count > 0 && holder_receive(); count--)
		continue;
}

static void step_read_ahead(void)
{
	holder_listen(UINT_MAX);
}

static void step_replace_holder(void)
{
	if (holder)
		core_disconnect(holder);
	readahead_clear(&read_ahead);
	for (size_t i = 0; i < INCOMING_MAX; i++)
		incoming_free(&incomings[i]);
	holder = client_connect(BOB);
	core_tell(holder, (struct frame){ .type = FRAME_BIND, .to = port });
}

static void step_purge(void)
{
	struct peer *root = client_connect(0);

	core_tell(root, (struct frame){ .type = FRAME_PURGE, .to = port });
	assert_int_equal(core_hear(root).result.value, model_count);
	core_disconnect(root);
	while (model_count > 0)
		model_remove(model_first, LOST_PURGED);
}

static uint32_t senders_bytes_under_way(void)
{
	uint32_t bytes = 0;

	for (size_t i = 0; i < SENDERS; i++)
		bytes += senders[i].draft.message.size;
	return bytes;
}

static void bytes_check_drained(void)
{
	const struct queue *queue = &port_find(&core, port)->queue;

	assert_int_equal(core.used[QUOTA_BYTES], senders_bytes_under_way());
	assert_int_equal(queue->bytes, 0);
	assert_int_equal(queue->pushed_bytes, 0);
	assert_int_equal(queue->withdrawn_bytes, 0);
	assert_int_equal(incomings_count(), 0);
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
	bytes_check_drained();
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
	{ step_send, 120 },     { step_receive, 30 },       { step_call_or_give_up, 20 },
	{ step_wait, 20 },      { step_replace_holder, 5 }, { step_replace_sender, 2 },
	{ step_drain, 2 },      { step_purge, 1 },          { step_abort, 4 },
	{ step_read_ahead, 4 },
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

/* An empty port, with all its clients. `settings` are those of its section. */
static void model_start(uint64_t number, const char *settings)
{
	port = number;
	core_start(text_format("[port %s]\n%s\n", port == NUMBER ? STRINGIFY(NUMBER) : NAME,
	                       settings));
	rule = policy_rule_named(core_policy, port, port == NUMBER ? NULL : NAME);
	for (size_t i = 0; i < SENDERS; i++)
		senders[i].peer = client_connect(ALICE);
	caller = client_connect(ALICE);
	step_replace_holder();
}

static void model_finish(void)
{
	step_drain();
	assert_int_equal(core.counters.violations, 0);
	assert_memory_equal(core.counters.outcomes, model_outcomes, sizeof(model_outcomes));
	for (size_t i = 0; i < SENDERS; i++)
		draft_free(&senders[i].draft);
	readahead_clear(&read_ahead);
	core_finish();
}

static void model_check_bounds(void)
{
	/* A sender may have a message under way, a grant, and a message that outgrows that. */
	uint32_t largest = 1 << SIZE_BITS, beyond = 2 * largest + CREDIT_MOST * DGRAM_LEN;

	assert_true(core.used[QUOTA_DATAGRAMS] >= model_count);
	assert_true(core.used[QUOTA_BYTES] >= model_bytes + senders_bytes_under_way());
	/* Each sender may hold a grant, and each call brings its own room. */
	assert_true(model_count <= rule.depth + SENDERS * MIN(rule.depth, CREDIT_MOST) + 1);
	assert_true(model_bytes <= rule.depth_bytes + SENDERS * beyond + largest);
}

static void run_model(uint64_t number, const char *settings)
{
	model_start(number, settings);
	for (int step = 0; step < STEPS; step++) {
		take_a_step();
		model_check_bounds();
	}
	model_finish();
	assert_true(model_outcomes[OUTCOME_RECEIVED] > rule.depth &&
	            model_outcomes[LOST_WITHDRAWN] > 0);
}

TEST(a_queue_of_one_follows_the_model, .no_bus = true)
{
	run_model(NUMBER, "depth = 1");
}

TEST(a_queue_smaller_than_the_window_follows_the_model, .no_bus = true)
{
	run_model(NUMBER, "depth = 100");
}

TEST(a_queue_of_the_default_depth_follows_the_model, .no_bus = true)
{
	run_model(NUMBER, "");
}

TEST(a_named_queue_of_one_follows_the_model, .no_bus = true)
{
	run_model(name_number(NAME), "depth = 1");
}

TEST(a_named_queue_smaller_than_its_messages_follows_the_model, .no_bus = true)
{
	run_model(name_number(NAME), "depth = 100\ndepth-bytes = 4K");
}

TEST(a_named_queue_of_the_default_depth_follows_the_model, .no_bus = true)
{
	run_model(name_number(NAME), "");
}

static void send_whole(uint32_t size)
{
	assert_true(sender_ask(senders));
	sender_begin(senders, size);
	sender_continue(senders, UINT_MAX);
}

/* Whatever part of a request the holder has reached, `blow` leaves the next message whole. */
static void strike_between_parts(void (*blow)(void))
{
	const unsigned parts = 5;

	model_start(name_number(NAME), "");
	for (unsigned heard = 1; heard <= parts; heard++) {
		step_drain();
		caller_call(parts * DGRAM_LEN);
		holder_listen(heard);
		assert_int_equal(incomings_count(), 1);
		blow();
		send_whole(parts * DGRAM_LEN);
		step_drain();
		if (open_call)
			caller_give_up();
	}
	model_finish();
}

TEST(a_request_is_withdrawn_between_any_two_parts, .no_bus = true)
{
	strike_between_parts(caller_give_up);
}

TEST(a_port_is_purged_between_any_two_parts, .no_bus = true)
{
	strike_between_parts(step_purge);
}

TEST(the_holder_changes_between_any_two_parts, .no_bus = true)
{
	strike_between_parts(step_replace_holder);
}

TEST(a_holder_is_pushed_a_window_of_bytes_and_withdrawn_ones_count, .no_bus = true)
{
	const uint32_t size = WIRE_WINDOW_BYTES / 4;

	model_start(name_number(NAME), "");
	caller_call(size);
	for (int i = 0; i < 6; i++)
		send_whole(size);
	step_read_ahead();
	assert_int_equal(read_ahead.count, 4);
	caller_give_up();
	step_read_ahead();
	assert_int_equal(read_ahead.count, 4);
	model_finish();
}
