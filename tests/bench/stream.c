/* Streams: senders go flat out until the time is up, and the clock stops when all has arrived. */
#include "tests/bench/race.h"

static struct run *current;

void stream_send(const struct run *run, unsigned sender)
{
	const struct contender *contender = run->contender;
	struct sample sample = { .sender = sender };

	contender->join(CLIENT, run->work->manner);

	uint64_t end = race_line_up() + (uint64_t)settings.milliseconds * MILLISECOND;

	while (!sample.last) {
		sample.last = (sample.number + 1) % CORK_MESSAGES == 0 && clock_now() >= end;
		sample_send(contender, sample);
		sample.number++;
	}
	if (contender->flush)
		contender->flush();
}

static void sender_run(unsigned sender)
{
	stream_send(current, sender);
}

static uint64_t least_of(const uint64_t *counts, unsigned senders)
{
	uint64_t least = counts[0];

	for (unsigned i = 1; i < senders; i++)
		least = MIN(least, counts[i]);
	return least;
}

static void receiver_run(unsigned senders)
{
	uint64_t counts[SENDERS_MAX] = { 0 };
	uint64_t total = 0;

	current->contender->join(SERVER, current->work->manner);

	uint64_t start = race_line_up();

	for (unsigned ended = 0; ended < senders;) {
		struct sample sample = sample_receive(current->contender);

		if (sample.sender >= senders)
			testbed_fail("a message came from sender %u of %u", sample.sender, senders);
		number_check(sample.number, counts[sample.sender]++);
		total++;
		/* Shares count only while all compete: later, a starved sender would catch up. */
		if (sample.last && ended++ == 0 && senders > 1)
			current->figures[LEAST_SHARE] =
				(double)(least_of(counts, senders) * senders) / (double)total;
	}
	current->figures[RATE] = (double)total / (double)(clock_now() - start);
	current->figures[PAYLOAD] = current->figures[RATE] * DGRAM_LEN;
	race_finish(total);
}

void stream_measure(struct run *run)
{
	current = run;
	race_enter(receiver_run, run->work->senders);
	for (unsigned sender = 0; sender < run->work->senders; sender++)
		race_enter(sender_run, sender);
	race_hold(run);
}
