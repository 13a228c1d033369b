/* The service on a small file system that fills up. */
#include <sys/mount.h>

#include "tests/system/jobs/jobs.h"

#define CONFIG "[queue #]\nkeep = 0.001\n"

static void disk_mount(const char *size)
{
	mounts_make_private();
	shell("mkdir jobs");
	assert_ok(mount("tmpfs", "jobs", "tmpfs", 0, text_format("size=%s", size)));
}

static void disk_fill(void)
{
	shell("! cat /dev/zero >>jobs/filler");
}

static void disk_unmount(struct process *service)
{
	process_succeed(process_stop(service));
	assert_ok(umount("jobs"));
}

static const char *text_of(int number, int size)
{
	return text_format("%*d", size, number);
}

/* Returns how many fitted. */
static int submit_until_full(dgram_conn *conn, int size)
{
	int count = 0;

	while (try_submit(conn, text_of(count, size)) == 0)
		count++;
	assert_int_equal(errno, ENOSPC);
	assert_int_equal(tally(conn).waiting, count);
	return count;
}

static void drain(dgram_conn *conn, int count, int size)
{
	for (int i = 0; i < count; i++) {
		struct dgram_job *job = take(conn);

		assert_true(strcmp(job->body, text_of(i, size)) == 0);
		assert_ok(finish(conn, job, "done"));
	}
	assert_no_job_for(conn);
	WAIT_UNTIL(tally(conn).done == 0);
}

static void fill_and_drain_twice(const char *disk_size, int size)
{
	disk_mount(disk_size);

	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start(CONFIG);
	int first = submit_until_full(conn, size);

	assert_true(first > 0);
	await_log(service, "jobs/jobs.db: ");
	drain(conn, first, size);

	int second = submit_until_full(conn, size);

	assert_true(second > first / 2);
	service = jobs_crash(service);
	drain(conn, second, size);
	disk_unmount(service);
}

TEST(workers_drain_a_disk_full_of_short_jobs_and_then_submits_work_again)
{
	fill_and_drain_twice("2m", 500);
}

TEST(workers_drain_a_disk_full_of_long_jobs_and_then_submits_work_again)
{
	fill_and_drain_twice("16m", 100000);
}

TEST(workers_drain_a_disk_full_of_the_longest_jobs_and_then_submits_work_again)
{
	fill_and_drain_twice("16m", DGRAM_MESSAGE_DEFAULT);
}

static void submit_numbered(dgram_conn *conn, int count, int size)
{
	for (int i = 0; i < count; i++)
		SUBMIT(conn, text_of(i, size));
}

/* The jobs are still in the log, and are more than the reserve would hold. */
TEST(workers_drain_a_disk_that_another_program_has_filled)
{
	disk_mount("16m");

	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start(CONFIG);

	submit_numbered(conn, 50, 40000);
	disk_fill();
	drain(conn, 50, 40000);
	SUBMIT(conn, "");
	disk_unmount(service);
}

TEST(submits_work_again_after_results_have_taken_some_of_the_reserve)
{
	disk_mount("4m");

	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start("");

	submit_numbered(conn, 50, 1);
	disk_fill();
	for (int i = 0; i < 50; i++)
		assert_ok(finish(conn, take(conn), text_of(i, 10000)));
	assert_errno(try_submit(conn, ""), ENOSPC);
	assert_int_equal(dgram_conn_job_purge(conn, QUEUE, 0, PATIENCE_MS), 50);
	SUBMIT(conn, "");
	disk_unmount(service);
}

TEST(the_job_of_a_worker_that_dies_goes_to_another_on_a_full_disk)
{
	disk_mount("4m");

	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start(CONFIG);

	SUBMIT(conn, "");

	struct process *worker = child_run_to_pause(0, take_and_pause);

	disk_fill();
	process_kill(worker);
	assert_job(take(conn), RUNNING, 2);
	disk_unmount(service);
}

static void start_on_full_disk_after(struct process *(*end)(struct process *))
{
	disk_mount("4m");

	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start(CONFIG);

	submit_numbered(conn, 10, 100);
	end(service);
	disk_fill();
	service = jobs_start(CONFIG);
	assert_errno(try_submit(conn, text_of(0, DGRAM_MESSAGE_DEFAULT)), ENOSPC);
	drain(conn, 10, 100);
	shell("rm jobs/filler");
	SUBMIT(conn, text_of(0, DGRAM_MESSAGE_DEFAULT));
	disk_unmount(service);
}

TEST(a_service_that_was_killed_starts_on_a_full_disk_and_serves_workers)
{
	start_on_full_disk_after(process_kill);
}

TEST(a_service_that_was_stopped_starts_on_a_full_disk_and_serves_workers)
{
	start_on_full_disk_after(process_stop);
}

TEST(a_first_start_on_a_full_disk_names_the_cause_and_leaves_no_file)
{
	disk_mount("2m");
	disk_fill();
	assert_fails(START("dgram-jobs", "--state-dir=jobs"), 1,
	             "cannot create jobs/jobs.db: No space left on device");
	assert_string_equal(shell("ls jobs; rm jobs/filler"), "filler\njobs.lock\n");
	disk_unmount(jobs_start(CONFIG));
}
