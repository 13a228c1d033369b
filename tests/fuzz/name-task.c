/* The NAME task, between any requests and any name service: each request is answered once. */
#include "protocol/services/name_task.h"
#include "services/name-task/task.h"
#include "tests/fuzz/fuzz.h"

#define CALLS_KEPT 4 /* how many of the latest can be answered */
#define BURST (TASK_USER_CALLS + 2)
#define BURSTS_MAX 2

static struct task task;
static struct names_datagram calls[CALLS_KEPT];
static uint32_t call_count;
static bool calls_fail;
static size_t unanswered, bursts_left;
static uint64_t now;

static void on_reply(struct task *unused, const struct dgram_message *request, const char *data)
{
	struct emas_request asked;
	struct emas_answer answer;

	(void)unused;
	emas_decode_request(&asked, request->data);
	assert_true(emas_decode_answer(&answer, data));
	assert_int_equal(answer.header.tag, asked.header.tag);
	assert_true(unanswered-- > 0);
}

static uint32_t on_call(struct task *unused, const char *data)
{
	(void)unused;
	if (calls_fail)
		return 0;
	assert_true(names_decode(&calls[++call_count % CALLS_KEPT], data));
	return call_count;
}

static void on_cancel(struct task *unused, uint32_t call)
{
	(void)unused;
	assert_in_range(call, 1, call_count);
}

static void step_ask(struct reader *input)
{
	struct dgram_message message = fuzz_message(input);
	struct writer writer = writer_over(message.data, DGRAM_LEN);
	uint8_t function = (uint8_t)fuzz_below(input, EMAS_FUNCTION_END + 1);
	char name[DGRAM_NAME_SIZE];

	emas_write_header(&writer, (struct emas_header){ .tag = (uint16_t)unanswered }, function,
	                  true);
	write_skip(&writer, function == EMAS_ADDNAME ? 20 : 14); /* up to the name */
	fuzz_name(input, name, sizeof(name));
	emas_write_string(&writer, name);
	fuzz_spoil(input, message.data, DGRAM_LEN);

	bool burst = bursts_left > 0 && fuzz_rarely(input);

	bursts_left -= burst;
	for (size_t count = burst ? BURST : 1; count > 0; count--) {
		unanswered += message.from.port != 0;
		task_request(&task, &message, now);
	}
}

static void step_answer(struct reader *input)
{
	static const int errors[] = { 0, 0, 0, 0, 0, EPIPE, ECONNRESET, ETIME, EDQUOT };
	uint32_t call = call_count - fuzz_below(input, CALLS_KEPT);
	struct dgram_message message = { DGRAM_ANSWER, CHOOSE(input, errors), .call = call };
	struct names_datagram reply = calls[call % CALLS_KEPT];

	reply.reply = true;
	reply.status =
		(uint8_t)(fuzz_below(input, 2) ? fuzz_below(input, NAMES_STATUS_END + 1) : 0);
	fuzz_name(input, reply.rest, sizeof(reply.rest));
	names_encode(message.data, &reply);
	fuzz_spoil(input, message.data, DGRAM_LEN);
	task_answer(&task, &message);
}

static void step_wait(struct reader *input)
{
	calls_fail = fuzz_rarely(input);
	now += fuzz_pause(input);
	assert_true(task_advance(&task, now) > now);
}

void fuzz_one(struct reader *input)
{
	static void (*const steps[])(struct reader *) = { step_ask, step_answer, step_wait };
	static const struct task_hooks hooks = { on_reply, on_call, on_cancel };

	memset(calls, 0, sizeof(calls));
	call_count = 0;
	calls_fail = false;
	bursts_left = fuzz_rarely(input) ? BURSTS_MAX : 0; /* each costs as much as many inputs */
	now = SECOND;
	task_init(&task, &hooks,
	          (struct dgram_address){ DGRAM_NAMES_PORT, .site = fuzz_below(input, 2) });
	while (fuzz_more(input))
		CHOOSE(input, steps)(input);
	task_close(&task);
	assert_int_equal(unanswered, 0);
	assert_int_equal(table_count(&task.accounts.users) + table_count(&task.calls), 0);
}
