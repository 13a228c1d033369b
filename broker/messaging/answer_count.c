#include "broker/messaging/answer_count.h"

static void answer_count_end(struct peer *peer, uint32_t count, enum outcome outcome)
{
	peer->bus->in_flight -= count;
	peer->bus->counters.outcomes[outcome] += count;
	if (outcome == OUTCOME_RECEIVED)
		peer->received += count;
}

void answer_count_reap(struct peer *peer)
{
	uint32_t unreaped = peer->answers_written - peer->answers_reaped;

	if (unreaped == 0)
		return;

	uint32_t reported = peer->page ? peer->page->answers : peer->answers_written;
	uint32_t count = count_before(reported, peer->answers_reaped)
	                         ? 0
	                         : MIN(reported - peer->answers_reaped, unreaped);

	peer->answers_reaped += count;
	answer_count_end(peer, count, OUTCOME_RECEIVED);
}

/* Answers to a site are counted when its stream acknowledges them. */
void answer_count_written(struct peer *peer)
{
	answer_count_reap(peer);
	if (!peer->site)
		peer->answers_written++;
}

void answer_count_dropped(struct peer *peer)
{
	answer_count_end(peer, 1, LOST_ORPHANED);
}

void answer_count_finish(struct peer *peer)
{
	answer_count_reap(peer);
	answer_count_end(peer, peer->answers_written - peer->answers_reaped, LOST_ORPHANED);
}
