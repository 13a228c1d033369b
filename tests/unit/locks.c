/* The lock table against a naive model, and its records as a kill at any write would leave them. */
#include "services/locks/request.h"
#include "services/locks/state_format.h"
#include "tests/rig/rig.h"

#define STEPS 8000
#define SLOTS 24 /* and the user's limit, so that the model meets it */

struct modelled {
	uint64_t connection, ticket, deadline;
	char name;
	bool shared, held;
};

static struct locks locks;
static struct modelled model[SLOTS]; /* in order of arrival */
static size_t model_size;
static uint8_t file[1 + SLOTS][STATE_RECORD_SIZE];
static struct lock_datagram last_reply;
static uint64_t highest_sent;
static unsigned grants, model_grants;

static int reserve(struct locks *table, uint32_t slot)
{
	(void)table, (void)slot;
	return 0;
}

static int file_load(struct locks *table, size_t size)
{
	struct state_header header = { .boot = "this" };

	locks_init(table);
	return state_format_load(table, &header, file, size);
}

static void record(struct locks *table, uint32_t slot, const struct turn_state *turn)
{
	struct locks successor;

	assert_true(slot < SLOTS);
	state_format_encode_record(file[1 + slot], turn, table->token);
	assert_int_equal(file_load(&successor, sizeof(file)), 0);
	assert_int_equal(successor.token, table->token);
	locks_destroy(&successor);
}

static void forget(struct locks *table, uint32_t slot, const struct turn_state *turn)
{
	(void)table, (void)slot, (void)turn;
}

static bool deliver(struct locks *table, const struct asker *asker,
                    const struct lock_datagram *reply)
{
	(void)table, (void)asker;
	last_reply = *reply;
	if (reply->token > highest_sent) {
		highest_sent = reply->token;
		grants++;
	}
	return true;
}

static void table_connect(uint64_t now)
{
	locks.reserve = reserve;
	locks.record = record;
	locks.send = deliver;
	locks.user_turns_max = SLOTS;
	locks.now = now;
}

static void table_start(void)
{
	state_format_encode_header(file[0],
	                           &(struct state_header){ .slots = SLOTS, .boot = "this" });
	for (int slot = 0; slot < SLOTS; slot++)
		state_format_encode_record(file[1 + slot], NULL, 0);
	locks_init(&locks);
	table_connect(SECOND);
}

static void table_restart(void)
{
	uint64_t now = locks.now;

	locks_destroy(&locks);
	assert_int_equal(file_load(&locks, sizeof(file)), 0);
	table_connect(now);
	locks_resume(&locks);
}

#define ASK(connection, ...) ask(connection, 0, (struct lock_datagram){ .operation = __VA_ARGS__ })

/* Each user has one process. Returns the status of the last reply that this caused, or LOCK_DONE.
 */
static int ask(uint64_t connection, uint32_t site, struct lock_datagram request)
{
	struct dgram_message message = {
		.from = { .port = 7, .site = site },
		.sender = { .connection = connection,
		            .uid = (uint32_t)(connection >> 32),
		            .pid = 1 },
	};

	last_reply = (struct lock_datagram){ 0 };
	lock_datagram_encode(message.data, &request);
	request_handle(&locks, &message);
	return last_reply.status;
}

/* The rule itself: a turn is held if no earlier one conflicts with it. */
static bool model_admits(const struct modelled *turn)
{
	for (const struct modelled *earlier = model; earlier < turn; earlier++)
		if (earlier->name == turn->name && !(earlier->shared && turn->shared))
			return false;
	return true;
}

static void model_grant(void)
{
	for (size_t i = 0; i < model_size; i++) {
		model_grants += !model[i].held && model_admits(&model[i]);
		model[i].held = model_admits(&model[i]);
	}
}

static void model_remove(size_t index)
{
	memmove(&model[index], &model[index + 1], (--model_size - index) * sizeof(*model));
}

static void step_take(uint64_t ticket)
{
	uint32_t timeout = random_below(3) == 0 ? 1 + random_below(20) : 0;
	bool try = random_below(5) == 0;
	struct modelled turn = {
		.name = (char)('a' + random_below(3)),
		.connection = 1 + random_below(5),
		.ticket = ticket,
		.deadline = timeout ? locks.now + timeout * MILLISECOND : NEVER,
		.shared = random_below(2),
	};
	int status =
		ASK(turn.connection, LOCK_TAKE, .timeout = timeout, .ticket = ticket,
	            .flags = (uint16_t)((turn.shared ? LOCK_SHARED : 0) | (try ? LOCK_TRY : 0)),
	            .name = { turn.name });

	if (model_size == SLOTS) {
		assert_true(status == LOCK_OVER_QUOTA || (try && status == LOCK_BUSY));
		return;
	}
	model[model_size] = turn;
	assert_int_equal(status, try && !model_admits(&model[model_size]) ? LOCK_BUSY : LOCK_DONE);
	model_size += status == LOCK_DONE;
}

/* Releases, cancels or repeats a turn, at times from the wrong connection. */
static void step_existing(uint8_t operation)
{
	size_t index = random_below((unsigned)model_size);
	struct modelled *turn = &model[index];
	bool stranger = operation != LOCK_TAKE && random_below(8) == 0;
	bool missed = stranger || (operation == LOCK_CANCEL && turn->held);

	assert_int_equal(ASK(turn->connection + stranger, operation, .ticket = turn->ticket,
	                     .flags = operation == LOCK_TAKE && turn->shared ? LOCK_SHARED : 0,
	                     .name = { turn->name }),
	                 missed ? LOCK_NOT_FOUND : LOCK_DONE);
	if (operation == LOCK_TAKE)
		turn->deadline = NEVER;
	else if (!missed)
		model_remove(index);
}

static void step_end(uint64_t connection)
{
	locks_end(&locks, connection);
	for (size_t i = model_size; i-- > 0;)
		if (model[i].connection == connection)
			model_remove(i);
}

/* Each step takes its own microsecond, so no two deadlines are equal. */
static void step_time(uint64_t time)
{
	locks.now += time;
	locks_expire(&locks);
	for (;;) {
		size_t first = SLOTS;

		for (size_t i = 0; i < model_size; i++)
			if (!model[i].held && model[i].deadline <= locks.now &&
			    (first == SLOTS || model[i].deadline < model[first].deadline))
				first = i;
		if (first == SLOTS)
			return;
		model_remove(first);
		model_grant();
	}
}

static void assert_table_is_model(void)
{
	size_t matched = 0;
	size_t count = 0;

	for (uint32_t slot = 0; slot < locks.slot_count; slot++) {
		const struct turn *turn = locks.slots[slot];

		count += turn != NULL;
		for (size_t i = 0; turn && i < model_size; i++)
			matched += turn->state.ticket == model[i].ticket &&
			           turn->state.held == model[i].held;
	}
	assert_int_equal(count, model_size);
	assert_int_equal(matched, model_size);
	assert_int_equal(grants, model_grants); /* each with a token above all before */
}

TEST(the_table_agrees_with_the_model, .no_bus = true)
{
	table_start();
	for (uint64_t step = 1; step <= STEPS; step++) {
		unsigned choice = random_below(100);

		if (choice < 50 || model_size == 0)
			step_take(step);
		else if (choice < 75)
			step_existing(LOCK_RELEASE);
		else if (choice < 93)
			step_existing(choice < 85 ? LOCK_CANCEL : LOCK_TAKE);
		else if (choice < 97)
			step_end(1 + random_below(5));
		else
			table_restart();
		model_grant();
		step_time(1 + random_below(2) * MILLISECOND);
		assert_table_is_model();
	}
	locks_destroy(&locks);
}

TEST(a_remote_caller_is_refused_and_told_why, .no_bus = true)
{
	table_start();
	assert_int_equal(ask(1, 2, (struct lock_datagram){ LOCK_TAKE, .name = "a" }), LOCK_REMOTE);
	assert_contains(last_reply.reason, "locks are local");
	assert_int_equal(ASK(1, LOCK_LIST), LOCK_NOT_FOUND);
}

TEST(every_reason_fits_its_datagram, .no_bus = true)
{
	for (enum lock_status status = LOCK_BUSY; status <= LOCK_REMOTE; status++)
		assert_in_range(strlen(locks_reply(LOCK_TAKE, 0, status).reason), 1,
		                LOCK_REASON_FIELD - 1);
}

TEST(a_release_that_was_recorded_is_followed_by_its_grant_after_a_kill, .no_bus = true)
{
	table_start();
	ASK(1, LOCK_TAKE, .name = "a");
	ASK(2, LOCK_TAKE, .name = "a");
	record(&locks, 0, NULL);
	assert_int_equal(grants, 1);
	table_restart();
	assert_int_equal(grants, 2);
	locks_destroy(&locks);
}

TEST(after_a_restart_one_who_repeats_keeps_its_place_only_by_repeating, .no_bus = true)
{
	table_start();
	for (uint64_t asker = 1; asker <= 3; asker++)
		ASK(asker, LOCK_TAKE, .flags = LOCK_REPEATS, .ticket = asker, .name = "a");
	table_restart();
	ASK(3, LOCK_TAKE, .flags = LOCK_REPEATS, .ticket = 3, .name = "a");
	ASK(1, LOCK_RELEASE, .ticket = 1, .name = "a");
	assert_int_equal(grants, 1);
	locks.now = locks_next_deadline(&locks);
	locks_expire(&locks);
	assert_true(grants == 2 && last_reply.ticket == 3 && last_reply.status == LOCK_DONE);
	locks_destroy(&locks);
}

TEST(waits_are_limited_for_each_user_and_for_each_lock, .no_bus = true)
{
	uint64_t user = 0;

	table_start();
	locks.record = forget;
	locks.user_turns_max = LOCKS_USER_TURNS_MAX;
	for (int i = 0; i < 1 + LOCKS_USER_WAITS_MAX; i++)
		assert_int_equal(ASK(1, LOCK_TAKE, .name = "a"), LOCK_DONE);
	assert_int_equal(ASK(2, LOCK_TAKE, .name = "a"), LOCK_OVER_QUOTA);
	assert_int_equal(ASK(2, LOCK_TAKE, .name = "b"), LOCK_DONE);
	while (ASK(++user << 32, LOCK_TAKE, .name = "a") == LOCK_DONE)
		assert_true(user < LOCKS_QUEUE_MAX + LOCKS_WRITERS_ROOM);
	assert_int_equal(last_reply.status, LOCK_FULL);
	assert_int_equal(user + LOCKS_USER_WAITS_MAX, LOCKS_QUEUE_MAX + LOCKS_WRITERS_ROOM);
	locks_destroy(&locks);
}

TEST(readers_that_fill_a_lock_do_not_starve_a_writer, .no_bus = true)
{
	table_start();
	locks.record = forget;
	locks.user_turns_max = LOCKS_USER_TURNS_MAX;
	for (int i = 0; i < LOCKS_QUEUE_MAX; i++)
		assert_int_equal(ASK(1, LOCK_TAKE, .flags = LOCK_SHARED, .name = "a"), LOCK_DONE);
	assert_int_equal(ASK(1, LOCK_TAKE, .flags = LOCK_SHARED, .name = "a"), LOCK_FULL);
	assert_int_equal(ASK(2, LOCK_TAKE, .ticket = 9, .name = "a"), LOCK_DONE);
	locks_end(&locks, 1);
	assert_true(last_reply.ticket == 9 && last_reply.token != 0);
	locks_destroy(&locks);
}

static void assert_file_refused(size_t size)
{
	struct locks loaded;

	assert_true(file_load(&loaded, size) < 0);
	locks_destroy(&loaded);
}

TEST(no_changed_byte_shortened_file_or_second_holder_is_loaded, .no_bus = true)
{
	table_start();
	ASK(1, LOCK_TAKE, .name = "a");
	ASK(2, LOCK_TAKE, .name = "a");
	for (size_t offset = 0; offset < sizeof(file); offset++) {
		((uint8_t *)file)[offset] ^= 1;
		assert_file_refused(sizeof(file));
		((uint8_t *)file)[offset] ^= 1;
		assert_file_refused(offset);
	}

	struct turn_state second = locks.slots[1]->state;

	second.held = true;
	state_format_encode_record(file[2], &second, 0);
	assert_file_refused(sizeof(file));
	locks_destroy(&locks);
}
