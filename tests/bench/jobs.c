/* Job queues on disk: how many jobs get done, and what a take costs with few or many waiting. */
#include <stdatomic.h>

#include "protocol/services/jobs.h"
#include "tests/bench/contenders/peer.h"
#include "tests/bench/race.h"

#define CONFIG_FILE "jobs.conf"
#define WORKERS 4
#define FEW_JOBS 1000
#define FILL_CALLS 1024     /* under way at once */
#define BATCH_TAKES 50      /* between two fillings of the queue */
#define TAKES_MAX (1 << 20) /* in one run */

static struct run *current;

static struct {
	_Atomic uint64_t
		open; /* submitters that have not stopped, and jobs that are not finished */
	_Atomic uint64_t finished;
	_Atomic uint64_t sums[SENDERS_MAX]; /* of the numbers of each submitter's open jobs */
} * tally;

/* Finished jobs count against the limits, which the longest runs would reach. */
static void service_start(void)
{
	peer_write_file(CONFIG_FILE, "[quota]\njobs = 1000000000\nbytes = 65536M\n"
	                             "[total]\njobs = 1000000000\nbytes = 65536M\n");
	TESTBED_RUN("dgram-jobs", "--state-dir", job_folder, "--config", CONFIG_FILE);
}

/* Counts a submitter or a job as over. The last one ends the race. */
static void tally_close_one(uint64_t start)
{
	if (--tally->open > 0)
		return;
	current->figures[JOB_RATE] = 1e6 * (double)tally->finished / (double)(clock_now() - start);
	for (size_t i = 0; i < ARRAY_SIZE(tally->sums); i++)
		if (tally->sums[i] != 0)
			testbed_fail("a job of submitter %zu was lost or repeated", i);
	race_finish(tally->finished);
}

static void submitter_run(unsigned number)
{
	struct sample sample = { .sender = number };

	current->contender->join(CLIENT, JOBS);

	uint64_t start = race_line_up();

	do {
		tally->open++;
		tally->sums[number] += ++sample.number;
		sample_send(current->contender, sample);
	} while (clock_now() < start + (uint64_t)settings.milliseconds * MILLISECOND);
	tally_close_one(start);
}

static void worker_run(unsigned unused)
{
	(void)unused;
	current->contender->join(SERVER, JOBS);

	uint64_t start = race_line_up();

	for (;;) {
		struct sample sample = sample_receive(current->contender);

		tally->sums[sample.sender % SENDERS_MAX] -= sample.number;
		tally->finished++;
		tally_close_one(start);
	}
}

void jobs_measure(struct run *run)
{
	current = run;
	tally = testbed_share(sizeof(*tally));
	tally->open = run->work->senders;
	if (run->contender == &dgram_contender)
		service_start();
	for (unsigned number = 0; number < WORKERS; number++)
		race_enter(worker_run, number);
	for (unsigned number = 0; number < run->work->senders; number++)
		race_enter(submitter_run, number);
	race_hold(run);
}

static uint64_t queue_depth(dgram_conn *conn)
{
	struct dgram_job_queue_info *queues;
	long count = MUST(dgram_conn_list_job_queues(conn, &queues, 0, TESTBED_PATIENCE_MS));
	uint64_t depth = count > 0 ? queues[0].waiting : 0;

	free(queues);
	return depth;
}

/* The library's own submit would wait for a sync each time. These share theirs. */
static void queue_add(dgram_conn *conn, size_t count)
{
	char bytes[JOB_REQUEST_HEAD + sizeof(JOB_QUEUE) - 1 + DGRAM_LEN] = { 0 };
	struct writer writer = writer_over(bytes, sizeof(bytes));
	uint32_t calls[FILL_CALLS];

	job_request_write(&writer, &(struct job_request){ JOB_SUBMIT, .room = JOB_ROOM_LEAST,
	                                                  .queue = JOB_QUEUE });
	for (size_t i = 0; i < count; i++)
		MUST(dgram_conn_call_start(conn, dgram_named(DGRAM_JOBS_PORT_NAME), bytes,
		                           sizeof(bytes), &calls[i], DGRAM_MORE));
	for (size_t i = 0; i < count; i++) {
		struct dgram_message answer;

		if (dgram_conn_call_wait(conn, calls[i], &answer, TESTBED_PATIENCE_MS) < 0)
			testbed_fail("cannot fill the queue: %s",
			             errno == EREMOTEIO ? answer.body : dgram_strerror(errno));
		dgram_message_free(&answer);
	}
}

static void queue_fill(dgram_conn *conn, uint64_t wanted)
{
	for (uint64_t depth; (depth = queue_depth(conn)) < wanted; testbed_check())
		queue_add(conn, (size_t)MIN(wanted - depth, FILL_CALLS));
}

/* Takes the oldest job and finishes it. Returns how long the take lasted. */
static double take_time(dgram_conn *conn)
{
	static uint64_t last_id;
	struct dgram_job job;
	uint64_t start = clock_now();

	MUST(dgram_conn_job_take(conn, JOB_QUEUE, DGRAM_FOREVER, &job, 0, TESTBED_PATIENCE_MS));

	uint64_t end = clock_now();

	if (last_id)
		number_check(job.id, last_id + 1);
	last_id = job.id;
	peer_check_size(job.size, DGRAM_LEN);
	MUST(dgram_conn_job_finish(conn, &job, NULL, 0, 0, TESTBED_PATIENCE_MS));
	dgram_job_free(&job);
	return (double)(end - start);
}

/* The service's file lasts from round to round, so only the first has much to fill. */
static void takes_measure(struct run *run, uint64_t depth)
{
	double *times = testbed_share(TAKES_MAX * sizeof(*times));
	dgram_conn *conn = testbed_connect();
	size_t count = 0;

	service_start();
	queue_fill(conn, depth);

	uint64_t end = deadline_after(settings.milliseconds);

	do {
		times[count++] = take_time(conn);
		if (count % MIN(BATCH_TAKES, depth) == 0)
			queue_fill(conn, depth);
	} while (clock_now() < end && count < TAKES_MAX);
	run->figures[TIME] = quantile(times, count, 0.5);
	run->figures[TAIL] = quantile(times, count, 0.99);
	dgram_close(conn);
}

void take_measure(struct run *run)
{
	takes_measure(run, FEW_JOBS);
}

void take_full_measure(struct run *run)
{
	takes_measure(run, settings.jobs);
}
