#include "dgramctl/inspect/monitor/calls.h"

static uint64_t calls_begin(struct calls *calls, uint64_t reply_port, uint32_t serial)
{
	calls->slots[reply_port % CALL_SLOTS] =
		(struct call_slot){ ++calls->latest, reply_port, serial };
	return calls->latest;
}

static uint64_t calls_end(struct calls *calls, uint64_t reply_port, uint32_t serial)
{
	struct call_slot *slot = &calls->slots[reply_port % CALL_SLOTS];
	uint64_t number = slot->number;

	if (number <= calls->forgotten || slot->reply_port != reply_port || slot->serial != serial)
		return 0;
	slot->number = 0;
	return number;
}

uint64_t calls_number(struct calls *calls, const struct dgram_message *seen)
{
	if (seen->call == 0)
		return 0;
	return seen->kind == DGRAM_SEEN ? calls_begin(calls, seen->from.port, seen->call)
	                                : calls_end(calls, seen->to.port, seen->call);
}

void calls_forget(struct calls *calls)
{
	calls->forgotten = calls->latest;
}
