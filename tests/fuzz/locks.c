/*
 * The lock service's requests and its state file. A restart loads what was recorded, perhaps
 * damaged and with its checksums repaired. Whatever happens, no holders may conflict.
 */
#include "services/locks/request.h"
#include "services/locks/state_format.h"
#include "tests/fuzz/fuzz.h"
#include "util/checksum.h"

#define SLOTS 12
#define USER_TURNS 6
#define BODY_SIZE (STATE_RECORD_SIZE - sizeof(uint32_t))

static struct locks table;
static uint8_t state_file[1 + SLOTS][STATE_RECORD_SIZE];
static bool sends_fail, state_file_sound;

static int on_reserve(struct locks *unused, uint32_t slot)
{
	(void)unused;
	return slot < SLOTS ? 0 : -ENOSPC;
}

static void on_record(struct locks *unused, uint32_t slot, const struct turn_state *state)
{
	(void)unused;
	assert_true(slot < SLOTS);
	state_format_encode_record(state_file[1 + slot], state, table.token);
}

static bool on_send(struct locks *unused, const struct asker *asker,
                    const struct lock_datagram *reply)
{
	char data[DGRAM_LEN];

	(void)unused;
	lock_datagram_encode(data, reply);
	assert_true(asker->address.port != 0 && lock_datagram_decode(data).operation & LOCK_REPLY);
	return !sends_fail;
}

static void table_start(uint64_t now)
{
	locks_init(&table);
	table.reserve = on_reserve;
	table.record = on_record;
	table.send = on_send;
	table.user_turns_max = USER_TURNS;
	table.now = now;
}

/* Records the whole table afresh. */
static void state_file_write(void)
{
	state_format_encode_header(state_file[0],
	                           &(struct state_header){ .slots = SLOTS, .boot = "this" });
	for (uint32_t slot = 0; slot < SLOTS; slot++) {
		const struct turn *turn = slot < table.slot_count ? table.slots[slot] : NULL;

		on_record(&table, slot, turn ? &turn->state : NULL);
	}
}

/* Returns how many turns are held. */
static size_t holders_check(void)
{
	size_t count = 0;

	for (uint32_t i = 0; i < table.slot_count; i++) {
		const struct turn *one = table.slots[i];

		if (!one || !one->state.held)
			continue;
		count++;
		for (uint32_t j = 0; j < i; j++) {
			const struct turn *other = table.slots[j];

			if (other && other->state.held &&
			    strcmp(one->state.name, other->state.name) == 0)
				assert_true(one->state.shared && other->state.shared);
		}
	}
	return count;
}

static void step_ask(struct reader *input)
{
	static const uint8_t operations[] = { LOCK_TAKE,    LOCK_TAKE,   LOCK_TAKE, LOCK_RELEASE,
		                              LOCK_RELEASE, LOCK_CANCEL, LOCK_LIST };
	struct dgram_message message = fuzz_message(input);
	struct lock_datagram request = { .operation = CHOOSE(input, operations) };

	if (request.operation == LOCK_TAKE)
		request.flags = (uint16_t)fuzz_below(input, LOCK_HELD);
	request.timeout = (uint32_t)fuzz_number(input);
	request.ticket = fuzz_number(input);
	fuzz_name(input, request.name, sizeof(request.name));
	lock_datagram_encode(message.data, &request);
	fuzz_spoil(input, message.data, DGRAM_LEN);
	request_handle(&table, &message);
}

static void step_wait(struct reader *input)
{
	sends_fail = fuzz_rarely(input);
	table.now += fuzz_pause(input);
	locks_expire(&table);
	assert_true(locks_next_deadline(&table) > table.now);
}

static void step_end(struct reader *input)
{
	locks_end(&table, fuzz_message(input).sender.connection);
}

static void step_reconnect(struct reader *input)
{
	(void)input;
	locks_resume(&table);
}

static void checksums_repair(struct blob file)
{
	for (size_t at = 0; at + STATE_RECORD_SIZE <= file.size; at += STATE_RECORD_SIZE) {
		struct writer seal = writer_over(file.bytes + at + BODY_SIZE, sizeof(uint32_t));

		write_u32(&seal, checksum_add(0, file.bytes + at, BODY_SIZE));
	}
}

static void step_restart(struct reader *input)
{
	AUTO_BLOB struct blob file = blob_copy(state_file, sizeof(state_file));
	struct state_header header = { .boot = "this" };
	size_t holders = holders_check();
	uint64_t now = table.now, token = table.token;

	if (fuzz_below(input, 2) && fuzz_damage(input, &file))
		state_file_sound = false;
	if (!fuzz_rarely(input))
		checksums_repair(file);
	locks_destroy(&table);
	table_start(now);

	int result = state_format_load(&table, &header, file.bytes, file.size);

	if (state_file_sound)
		assert_true(result == 0 && holders_check() == holders && table.token >= token);
	if (result < 0) {
		locks_destroy(&table);
		table_start(now);
	}
	if (!state_file_sound)
		state_file_write();
	locks_resume(&table);
}

void fuzz_one(struct reader *input)
{
	static void (*const steps[])(struct reader *) = {
		step_ask, step_ask,  step_ask,  step_ask, step_ask,       step_ask,
		step_ask, step_wait, step_wait, step_end, step_reconnect, step_restart,
	};

	sends_fail = false;
	state_file_sound = true;
	table_start(SECOND);
	state_file_write();
	while (fuzz_more(input)) {
		CHOOSE(input, steps)(input);
		holders_check();
	}
	locks_destroy(&table);
}
