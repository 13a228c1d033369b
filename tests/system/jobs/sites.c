/* Site 1 submits to the service of site 2. */
#include "tests/rig/sites.h"
#include "tests/system/jobs/jobs.h"

static struct process *service_start(void)
{
	return START("dgram-jobs", "--state-dir=jobs", "--socket", site_socket(2));
}

static struct process *sites_start_with_jobs(void)
{
	SITES_START(2, "--export=" DGRAM_JOBS_PORT_NAME);

	struct process *service = service_start();

	tally(site_connect(2));
	return service;
}

static const char *result_from_afar(dgram_conn *conn, uint64_t id)
{
	struct dgram_job job;

	assert_ok(dgram_conn_job_wait(conn, 2, id, &job, 0, PATIENCE_MS));
	return keep(job.body);
}

/* Only root may run the jobs of another site without being named. */
TEST(another_site_submits_and_waits, .no_bus = true, .needs_root = true)
{
	const char *text = text_format("%*s", DGRAM_MESSAGE_DEFAULT, "text");
	const char *result = text_format("%*s", DGRAM_MESSAGE_DEFAULT, "result");
	struct process *service = sites_start_with_jobs();
	dgram_conn *here = site_connect(1), *there = site_connect(2);
	uint64_t id = SUBMIT(here, text, .site = 2);
	struct dgram_job *job = take(there);

	assert_int_equal(job->submitter.site, 1);
	assert_true(strcmp(job->body, text) == 0);
	assert_ok(finish(there, job, result));
	assert_true(strcmp(result_from_afar(here, id), result) == 0);
	process_succeed(process_stop(service));
	sites_finish();
}

TEST(another_site_takes_and_changes_nothing_and_sees_only_its_own, .no_bus = true)
{
	static const uint8_t refused[] = { JOB_TAKE,    JOB_FINISH, JOB_FAIL,
		                           JOB_RELEASE, JOB_RETRY,  JOB_CANCEL,
		                           JOB_PURGE,   JOB_LIST,   JOB_LIST_QUEUES };
	struct process *service = sites_start_with_jobs();
	dgram_conn *here = site_connect(1), *there = site_connect(2);
	struct job_request request = { .id = SUBMIT(here, "", .site = 2),
		                       .ticket = 1,
		                       .queue = QUEUE };
	struct dgram_job job;

	for (size_t i = 0; i < ARRAY_SIZE(refused); i++) {
		request.operation = refused[i];
		assert_errno(answer_to(here, request_start(here, 2, request)), EREMOTE);
	}
	assert_errno(dgram_conn_job_show(here, 2, SUBMIT(there, ""), &job, 0, PATIENCE_MS), ENOENT);
	process_succeed(process_stop(service));
	sites_finish();
}

/* Each process counts its tickets from 1. */
TEST(two_at_another_site_may_wait_with_the_same_ticket, .no_bus = true, .needs_root = true)
{
	struct process *service = sites_start_with_jobs();
	dgram_conn *one = site_connect(1), *other = site_connect(1), *there = site_connect(2);
	struct job_request wait = { JOB_WAIT, .id = SUBMIT(one, "", .site = 2), .ticket = 1 };
	uint32_t first = request_start(one, 2, wait), second = request_start(other, 2, wait);

	SUBMIT(one, "behind the first wait", .site = 2);
	SUBMIT(other, "behind the second", .site = 2);
	assert_ok(finish(there, take(there), ""));
	assert_int_equal(answer_to(one, first), wait.id);
	assert_int_equal(answer_to(other, second), wait.id);
	process_succeed(process_stop(service));
	sites_finish();
}

static uint64_t awaited;

static void wait_from_afar(void)
{
	assert_string_equal(result_from_afar(site_connect(1), awaited), "result");
}

TEST(a_wait_from_another_site_outlasts_a_kill_of_the_service, .no_bus = true, .needs_root = true)
{
	struct process *service = sites_start_with_jobs();
	dgram_conn *there = site_connect(2);

	awaited = SUBMIT(site_connect(1), "", .site = 2);

	uint64_t before = site_counter(2, "accepted");
	struct process *waiter = LAUNCH(.function = wait_from_afar);

	WAIT_UNTIL(site_counter(2, "accepted") > before);
	tally(there);
	process_kill(service);
	service = service_start();
	assert_ok(finish(there, take(there), "result"));
	process_succeed(waiter);
	process_succeed(process_stop(service));
	sites_finish();
}
