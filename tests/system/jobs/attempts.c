/* Jobs that fail or take too long, and workers that die or stop waiting. */
#include <signal.h>

#include "tests/system/jobs/jobs.h"

#define QUICK_RETRIES "[queue #]\nretry-delay = 0.001\n"

TEST(a_job_fails_five_times_and_is_then_kept_with_its_last_error)
{
	dgram_conn *conn = bus_connect();

	jobs_start(QUICK_RETRIES);

	uint64_t id = SUBMIT(conn, "text");

	for (int attempt = 1; attempt <= 5; attempt++)
		assert_ok(give_up_on(conn, take(conn), text_format("error %d", attempt)));
	assert_job(await_end(conn, id), FAILED, 5);
	assert_string_equal(show(conn, id)->error, "error 5");
	assert_no_job_for(conn);
	assert_ok(dgram_conn_job_retry(conn, id, 0, PATIENCE_MS));
	assert_job(take(conn), RUNNING, 1);
	assert_string_equal(show(conn, id)->body, "text");
}

TEST(the_delay_doubles_after_each_failure_up_to_an_hour)
{
	static const uint64_t seconds[] = { 500, 1000, 2000, 3600, 3600 };
	dgram_conn *conn = bus_connect();

	jobs_start("[queue #]\nretry-delay = 500\nattempts = 9\n");

	uint64_t id = SUBMIT(conn, "");

	for (size_t i = 0; i < ARRAY_SIZE(seconds); i++) {
		assert_ok(give_up_on(conn, take(conn), ""));
		assert_job(show(conn, id), DELAYED, i + 1);
		assert_in_range(show(conn, id)->due_ms, (seconds[i] - TEST_SECONDS) * 1000,
		                seconds[i] * 1000 + 1);
		assert_no_job_for(conn);
		assert_ok(dgram_conn_job_retry(conn, id, 0, PATIENCE_MS));
	}
}

TEST(attempts_come_from_the_submitter_or_else_the_last_section_that_matches)
{
	dgram_conn *conn = bus_connect();

	jobs_start("[queue #]\nattempts = 2\n[queue work]\nattempts = 3\n[queue +]\nkeep = 9\n");
	assert_int_equal(show(conn, submit_to(conn, "other", "", NULL))->attempts, 2);
	assert_int_equal(show(conn, SUBMIT(conn, ""))->attempts, 3);
	assert_int_equal(show(conn, SUBMIT(conn, "", .attempts = 7))->attempts, 7);
}

TEST(a_long_error_is_cut_between_characters)
{
	const char *start = text_format("%*s", DGRAM_JOB_ERROR_MAX - 1, "");
	dgram_conn *conn = bus_connect();

	jobs_start("");

	uint64_t id = SUBMIT(conn, "");

	assert_ok(give_up_on(conn, take(conn), text_format("%s\xc3\xa9", start)));
	assert_string_equal(show(conn, id)->error, start);
}

TEST(a_delayed_job_comes_no_sooner_than_it_was_asked_to)
{
	dgram_conn *conn = bus_connect();

	jobs_start("");
	SUBMIT(conn, "later", .delay_ms = HOUR_MS);

	uint64_t start = clock_now(), id = SUBMIT(conn, "soon", .delay_ms = 200);

	assert_int_equal(take(conn)->id, id);
	assert_true(clock_now() >= start + 200 * MILLISECOND);
	assert_no_job_for(conn);
}

TEST(the_job_of_a_worker_that_dies_goes_to_another_without_a_delay)
{
	dgram_conn *conn = bus_connect();

	jobs_start("[queue #]\nretry-delay = 3600\n");

	uint64_t id = SUBMIT(conn, "");
	struct process *worker = child_run_to_pause(0, take_and_pause);
	uint32_t call = take_start(conn, 1);

	process_kill(worker);
	assert_int_equal(answer_to(conn, call), id);
	assert_job(show(conn, id), RUNNING, 2);
}

TEST(a_job_that_kills_its_workers_uses_up_its_attempts)
{
	dgram_conn *conn = bus_connect();

	jobs_start("");

	uint64_t id = SUBMIT(conn, "poison", .attempts = 3);

	for (int i = 0; i < 3; i++)
		process_kill(child_run_to_pause(0, take_and_pause));
	assert_job(await_end(conn, id), FAILED, 3);
	assert_string_equal(show(conn, id)->error, "its worker ended");
}

static void assert_lost(dgram_conn *conn, const struct dgram_job *job)
{
	assert_errno(finish(conn, job, "late"), ESTALE);
	assert_errno(give_up_on(conn, job, "late"), ESTALE);
	assert_errno(dgram_conn_job_release(conn, job, 0, PATIENCE_MS), ESTALE);
}

TEST(a_time_limit_takes_the_job_from_a_worker_that_hangs)
{
	dgram_conn *conn = bus_connect();
	struct dgram_job hung;

	jobs_start(QUICK_RETRIES);
	SUBMIT(conn, "");
	assert_ok(dgram_conn_job_take(conn, QUEUE, BRIEFLY_MS, &hung, 0, PATIENCE_MS));
	WAIT_UNTIL(tally(conn).waiting == 1);
	assert_lost(conn, job_kept(&hung));

	struct dgram_job *again = take(conn);

	assert_job(again, RUNNING, 2);
	assert_string_equal(again->error, "its time limit ran out");
	assert_lost(conn, &hung);
	assert_ok(finish(conn, again, "in time"));
	assert_lost(conn, &hung);
	assert_string_equal(show(conn, hung.id)->body, "in time");
}

TEST(the_worker_of_a_cancelled_job_has_lost_it)
{
	dgram_conn *conn = bus_connect();

	jobs_start("");

	uint64_t id = SUBMIT(conn, "");
	struct dgram_job *job = take(conn);

	assert_ok(dgram_conn_job_cancel(conn, id, 0, PATIENCE_MS));
	assert_lost(conn, job);
	assert_job(show(conn, id), CANCELLED, 1);
}

static dgram_conn *taker;

/* Whether or not the abandoned take was given the job, the next take has its first attempt. */
static void assert_job_is_free(void)
{
	assert_job(take(bus_connect()), RUNNING, 1);
}

static int try_take(int timeout)
{
	struct dgram_job job;

	return dgram_conn_job_take(taker, QUEUE, DGRAM_FOREVER, &job, 0, timeout);
}

TEST(a_take_that_has_timed_out_gets_no_later_job)
{
	taker = bus_connect();
	jobs_start("");
	assert_errno(try_take(BRIEFLY_MS), ETIMEDOUT);
	SUBMIT(taker, "");
	assert_job_is_free();
}

/* The service sees the take only after the taker has given up. */
TEST(a_take_that_times_out_as_its_job_comes_hands_it_back)
{
	struct process *service = jobs_start("");

	taker = bus_connect();
	SUBMIT(taker, "");
	process_freeze(service);
	assert_errno(try_take(BRIEFLY_MS), ETIMEDOUT);
	process_thaw(service);
	assert_job_is_free();
}

static void on_signal(int number)
{
	(void)number;
}

static void take_until_interrupted(void)
{
	assert_ok(sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = on_signal }, NULL));
	taker = bus_connect();
	assert_errno(try_take(DGRAM_FOREVER), EINTR);
	file_write("interrupted", "");
	for (;;)
		pause();
}

TEST(a_take_that_is_interrupted_gets_no_later_job)
{
	struct process *child;

	jobs_start("");
	AWAIT_REQUEST(child = LAUNCH(.function = take_until_interrupted));
	WAIT_UNTIL(kill(child->pid, SIGUSR1) == 0 && file_exists("interrupted"));
	SUBMIT(bus_connect(), "");
	assert_job_is_free();
}

static void take_for_ever(unsigned unused)
{
	(void)unused;
	try_take(DGRAM_FOREVER);
}

TEST(a_take_whose_thread_is_cancelled_gets_no_later_job)
{
	struct thread *thread;

	taker = bus_connect();
	jobs_start("");
	AWAIT_REQUEST(thread = thread_start(take_for_ever, 0));
	thread_cancel(thread);
	SUBMIT(taker, "");
	assert_job_is_free();
}

TEST(a_withdrawn_take_hands_back_the_job_that_it_was_given)
{
	taker = bus_connect();
	jobs_start("");
	take_start(taker, 7);
	assert_job(show(taker, SUBMIT(taker, "")), RUNNING, 1);
	assert_ok(answer_to(taker, REQUEST(taker, JOB_WITHDRAW, .ticket = 7)));
	assert_job_is_free();
}
