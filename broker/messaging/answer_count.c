#include "broker/messaging/answer_count.h"

static void answers_end(struct peer *peer, uint32_t count, enum fate fate)
{
	peer->bus->under_way -= count;
	peer->bus->counters.fates[fate] += count;
	if (fate == FATE_RECEIVED)
		peer->received += count;
}

void answers_settle(struct peer *peer)
{
	uint32_t unsettled = peer->answers_written - peer->answers_settled;

	if (unsettled == 0)
		return;

	uint32_t claimed = peer->page ? peer->page->answers : peer->answers_written;
	uint32_t count = count_before(claimed, peer->answers_settled)
	                         ? 0
	                         : MIN(claimed - peer->answers_settled, unsettled);

	peer->answers_settled += count;
	answers_end(peer, count, FATE_RECEIVED);
}

/* A site's stream does its own counting. */
void answers_note_written(struct peer *peer)
{
	answers_settle(peer);
	if (!peer->site)
		peer->answers_written++;
}

void answers_note_dropped(struct peer *peer)
{
	answers_end(peer, 1, LOST_ORPHANED);
}

void answers_finish(struct peer *peer)
{
	answers_settle(peer);
	answers_end(peer, peer->answers_written - peer->answers_settled, LOST_ORPHANED);
}
