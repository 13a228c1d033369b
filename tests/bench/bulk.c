/* Bulk transfer: rendezvous messages, two under way, until the time is up. An empty one ends it. */
#include <dgram/rendezvous.h>
#include <string.h>

#include "tests/bench/race.h"

#define BULK_SIZE ((size_t)4 << 20)
#define IN_FLIGHT 2

static const struct dgram_meeting meetings[] = {
	[CLIENT] = { .port = 1001, .partner.port = 1002 },
	[SERVER] = { .port = 1002, .partner.port = 1001 },
};

static struct run *current;

/* Each message has its number at both ends. */
static struct slot {
	dgram_transfer *transfer;
	uint64_t words[BULK_SIZE / sizeof(uint64_t)];
} slots[IN_FLIGHT];

static void side_prepare(enum side side)
{
	memset(slots, 0, sizeof(slots)); /* so that no page is first touched in the race */
	MUST(dgram_conn_bind(dgram_default(), meetings[side].port, 0));
}

/* Waits for the slot's transfer if it has one, and returns how much that moved. */
static uint64_t slot_finish(struct slot *slot)
{
	struct dgram_transfer_status status;

	if (!slot->transfer)
		return 0;
	MUST(dgram_sleep(dgram_default(), slot->transfer, DGRAM_FOREVER));
	MUST(dgram_transfer_status(slot->transfer, &status));
	if (status.error)
		testbed_fail("a transfer failed: %s", dgram_strerror(status.error));
	dgram_transfer_free(slot->transfer);
	slot->transfer = NULL;
	return status.moved;
}

static void slot_start(struct slot *slot, enum side side, size_t size)
{
	slot->transfer = side == CLIENT ? dgram_start_send(dgram_default(), &meetings[side],
	                                                   slot->words, size, NULL, NULL, 0)
	                                : dgram_start_receive(dgram_default(), &meetings[side],
	                                                      slot->words, size, NULL, NULL, 0);
	MUST(slot->transfer ? 0 : -1);
}

static void sender_run(unsigned side)
{
	side_prepare(side);

	uint64_t end = race_line_up() + (uint64_t)settings.milliseconds * MILLISECOND;
	size_t size = BULK_SIZE;

	for (uint64_t number = 0; size > 0; number++) {
		struct slot *slot = &slots[number % IN_FLIGHT];

		slot_finish(slot);
		size = number == 0 || clock_now() < end ? BULK_SIZE : 0;
		slot->words[0] = slot->words[ARRAY_SIZE(slot->words) - 1] = number;
		slot_start(slot, side, size);
	}
	for (size_t i = 0; i < IN_FLIGHT; i++)
		slot_finish(&slots[i]);
}

static void receiver_run(unsigned side)
{
	side_prepare(side);

	uint64_t start = race_line_up(), total = 0, moved;

	for (size_t i = 0; i < IN_FLIGHT; i++)
		slot_start(&slots[i], side, BULK_SIZE);
	for (uint64_t number = 0; (moved = slot_finish(&slots[number % IN_FLIGHT])) > 0; number++) {
		struct slot *slot = &slots[number % IN_FLIGHT];

		number_check(slot->words[0], number);
		number_check(slot->words[ARRAY_SIZE(slot->words) - 1], number);
		total += moved;
		slot_start(slot, side, BULK_SIZE);
	}
	current->figures[PAYLOAD] = (double)total / (double)(clock_now() - start);
	race_finish(total / DGRAM_LEN);
}

void bulk_measure(struct run *run)
{
	current = run;
	race_enter(receiver_run, SERVER);
	race_enter(sender_run, CLIENT);
	race_hold(run);
}
