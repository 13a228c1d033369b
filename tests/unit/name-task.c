/* The NAME task on a clock that the test moves. */
#include "protocol/services/name_task.h"
#include "services/name-task/task.h"
#include "tests/rig/rig.h"

static struct task task;
static uint32_t calls, cancels, answers;
static struct names_datagram asked;
static struct emas_answer answer;
static char answer_data[DGRAM_LEN];

static void note_reply(struct task *unused, const struct dgram_message *request, const char *data)
{
	(void)unused, (void)request;
	assert_true(emas_decode_answer(&answer, data));
	memcpy(answer_data, data, DGRAM_LEN);
	answers++;
}

static uint32_t note_call(struct task *unused, const char *data)
{
	(void)unused;
	assert_true(names_decode(&asked, data));
	return ++calls;
}

static void note_cancel(struct task *unused, uint32_t call)
{
	(void)unused, (void)call;
	cancels++;
}

static void task_open(uint32_t site)
{
	static const struct task_hooks hooks = { note_reply, note_call, note_cancel };

	task_init(&task, &hooks, (struct dgram_address){ .port = 200, .site = site });
}

static void request(uint32_t site, uint32_t uid, char function, uint64_t now)
{
	const struct dgram_message message = {
		.from = { .port = 4000, .site = site },
		.sender = { .connection = 9, .uid = uid },
		.data = { [2] = function, [22] = 1, 'a' },
	};

	task_request(&task, &message, now);
}

static void end_latest_call(int error)
{
	struct dgram_message message = { .kind = DGRAM_ANSWER, .call = calls, .error = error };

	asked.reply = true;
	names_encode(message.data, &asked);
	task_answer(&task, &message);
}

TEST(retries_come_after_one_second_and_then_two_with_one_id, .no_bus = true)
{
	static const uint64_t ends[] = { SECOND, 3 * SECOND, 5 * SECOND, 7 * SECOND };

	task_open(0);
	request(0, ALICE, EMAS_REMOVENAME, 0);

	uint64_t id = asked.id;

	for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
		assert_int_equal(task_advance(&task, ends[i] - 1), ends[i]);
		assert_true(calls == i + 1 && cancels == i && answers == 0 && asked.id == id);
		task_advance(&task, ends[i]);
	}
	assert_true(calls == 4 && cancels == 4 && answers == 1 && answer.no_reply);
	assert_int_equal(task_advance(&task, 7 * SECOND), NEVER);
}

TEST(an_answer_to_the_last_retry_counts, .no_bus = true)
{
	task_open(0);
	request(0, ALICE, EMAS_LOOKUP, 0);
	for (uint64_t now = 0; calls < 4; now += SECOND)
		task_advance(&task, now);
	end_latest_call(0);
	assert_true(answers == 1 && !answer.no_reply && answer.code == EMAS_DONE);
	assert_int_equal(task_advance(&task, 0), NEVER);
}

TEST(a_restart_is_retried_at_once_and_other_failures_on_time, .no_bus = true)
{
	task_open(0);
	request(0, ALICE, EMAS_LOOKUP, 0);
	end_latest_call(EPIPE);
	assert_int_equal(calls, 2);
	end_latest_call(EHOSTUNREACH);
	assert_int_equal(calls, 2);
	task_advance(&task, SECOND);
	assert_true(calls == 3 && cancels == 0 && answers == 0);
}

TEST(a_flood_leaves_room_for_other_users_and_is_all_answered, .no_bus = true)
{
	task_open(0);
	for (int i = 0; i <= TASK_USER_REQUESTS; i++)
		request(0, ALICE, EMAS_LOOKUP, 0);
	assert_true(calls == TASK_USER_CALLS && answers == 1 && answer.no_reply);
	end_latest_call(0);
	task_advance(&task, 0);
	assert_int_equal(calls, TASK_USER_CALLS + 1);
	request(0, BOB, EMAS_LOOKUP, 0);
	assert_int_equal(calls, TASK_USER_CALLS + 2);
	for (uint64_t now = 0; now != NEVER;)
		now = task_advance(&task, now);
	assert_int_equal(answers, TASK_USER_REQUESTS + 2);
	assert_int_equal(table_count(&task.accounts.users) + table_count(&task.calls), 0);

	/* A request that is out of time gets no call that would only be withdrawn. */
	assert_true(calls <= (TASK_USER_CALLS + 2) * RETRY_ATTEMPTS);
}

TEST(a_borrower_has_few_calls_and_its_next_goes_before_the_flood, .no_bus = true)
{
	const struct dgram_message other = { .sender = { .connection = 10, .uid = ALICE },
		                             .data = { [2] = EMAS_LOOKUP, [22] = 1, 'b' } };

	task_open(0);
	for (int i = 0; i < 2 * TASK_USER_CALLS; i++)
		request(0, ALICE, EMAS_LOOKUP, 0);
	for (int i = 0; i <= TASK_LEAST_CALLS; i++)
		task_request(&task, &other, 0);
	assert_int_equal(calls, TASK_USER_CALLS + TASK_LEAST_CALLS);
	end_latest_call(0);
	task_advance(&task, 0);
	assert_int_equal(calls, TASK_USER_CALLS + TASK_LEAST_CALLS + 1);
	assert_string_equal(asked.entry.name, "b");
	task_close(&task);
}

TEST(sites_are_passed_on_in_both_directions, .no_bus = true)
{
	task_open(5);
	request(3, ALICE, EMAS_REMOVEALL, 0);
	assert_true(asked.for_caller && asked.entry.site == 3 && asked.entry.uid == ALICE);
	request(0, ALICE, EMAS_LOOKUP, 0);
	end_latest_call(0);
	assert_int_equal(answer.entry.site, 5);
	task_close(&task);
	assert_true(answers == 2 && answer.no_reply);
}

TEST(records_are_described, .no_bus = true)
{
	struct description description = { 0 };

	assert_true(
		emas_describe_request(&description, (char[DGRAM_LEN]){ [2] = 1, [28] = 1, 'a' }));
	assert_string_equal(description.title, "ADDNAME");
	assert_string_equal(description.fields[0].text, "a");
	task_open(0);
	request(0, ALICE, 9, 0);
	assert_true(emas_describe_answer(&description, answer_data));
	assert_int_equal(description.fields[0].number, EMAS_BAD_FUNCTION);
}
