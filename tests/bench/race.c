#include "tests/bench/race.h"

#include <inttypes.h>
#include <semaphore.h>
#include <string.h>

#define CHECK_PERIOD_MS 200 /* how often a waiting coordinator looks for children that failed */

static struct race {
	sem_t reports, start;
	unsigned lined_up;
	uint64_t started, count;
} * race;

void race_prepare(void)
{
	if (!race)
		race = testbed_share(sizeof(*race));
	*race = (struct race){ 0 };
	MUST(sem_init(&race->reports, true, 0));
	MUST(sem_init(&race->start, true, 0));
}

static bool report_comes(void)
{
	uint64_t until = clock_read(CLOCK_REALTIME) + CHECK_PERIOD_MS * MILLISECOND;
	struct timespec limit = timespec_of(until);

	return sem_timedwait(&race->reports, &limit) == 0;
}

void race_enter(void (*runner)(unsigned number), unsigned number)
{
	testbed_fork(runner, number);
	TESTBED_AWAIT(report_comes());
}

void race_hold(struct run *run)
{
	uint64_t cpu = testbed_cpu();

	race->started = clock_now();
	for (unsigned i = 0; i < race->lined_up; i++)
		MUST(sem_post(&race->start));
	TESTBED_AWAIT(report_comes());
	run->figures[CPU] = (double)(testbed_cpu() - cpu) / (double)race->count;
}

void race_ready(void)
{
	MUST(sem_post(&race->reports));
}

uint64_t race_line_up(void)
{
	race->lined_up++;
	race_ready();
	MUST(sem_wait(&race->start));
	return race->started;
}

void race_finish(uint64_t count)
{
	race->count = count;
	MUST(sem_post(&race->reports));
}

void sample_send(const struct contender *contender, struct sample sample)
{
	static char data[DGRAM_LEN];

	memcpy(data, &sample, sizeof(sample));
	contender->send(data);
}

struct sample sample_receive(const struct contender *contender)
{
	char data[DGRAM_LEN];
	struct sample sample;

	contender->receive(data);
	memcpy(&sample, data, sizeof(sample));
	return sample;
}

void number_check(uint64_t number, uint64_t due)
{
	if (number != due)
		testbed_fail("number %" PRIu64 " came when %" PRIu64 " was due", number, due);
}
