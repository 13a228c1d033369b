/* The service's file: reboots, clocks, its size, damage, and the first schema. */
#include <sqlite3.h>

#include "tests/paths.h"
#include "tests/system/jobs/jobs.h"

static void sql(const char *statement)
{
	sqlite3 *database;

	assert_int_equal(sqlite3_open("jobs/jobs.db", &database), SQLITE_OK);
	assert_int_equal(sqlite3_exec(database, statement, NULL, NULL, NULL), SQLITE_OK);
	sqlite3_close(database);
}

/* To the next service, the wall clock seems to have moved on by so many hours. */
static struct process *time_passes(struct process *service, int hours, bool with_reboot)
{
	process_kill(service);
	sql(text_format("UPDATE timeline SET wall = wall - %d * %d", hours, HOUR_MS));
	if (with_reboot)
		sql("UPDATE timeline SET boot = 'another'");
	return jobs_start("");
}

#define assert_due_in(conn, id, hours)                                                 \
	assert_in_range(show(conn, id)->due_ms, (hours)*HOUR_MS - TEST_SECONDS * 1000, \
	                (hours)*HOUR_MS + TEST_SECONDS * 1000)

TEST(a_delay_holds_across_a_reboot_and_the_time_between_counts)
{
	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start("");
	uint64_t id = SUBMIT(conn, "", .delay_ms = 5 * (uint64_t)HOUR_MS);

	service = time_passes(service, 2, true);
	assert_due_in(conn, id, 3);
	assert_no_job_for(conn);
	time_passes(service, 4, true);
	assert_int_equal(take(conn)->id, id);
}

TEST(a_step_of_the_wall_clock_within_a_boot_changes_no_delay)
{
	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start("");
	uint64_t id = SUBMIT(conn, "", .delay_ms = HOUR_MS);

	service = time_passes(service, 100, false);
	assert_due_in(conn, id, 1);
	time_passes(service, -200, false);
	assert_due_in(conn, id, 1);
}

TEST(a_wall_clock_that_goes_back_at_a_reboot_strands_no_job)
{
	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start("");
	uint64_t id = SUBMIT(conn, "", .delay_ms = HOUR_MS);

	time_passes(service, -500, true);
	assert_due_in(conn, id, 1);
}

TEST(a_reboot_takes_the_jobs_from_the_workers_of_the_last)
{
	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start("");

	SUBMIT(conn, "");

	struct dgram_job *before = take(conn);

	service = time_passes(service, 0, true);

	struct dgram_job *after = take(conn);

	assert_job(after, RUNNING, 2);
	assert_errno(finish(conn, before, ""), ESTALE);
	jobs_crash(service);
	assert_ok(finish(conn, after, ""));
}

TEST(a_job_that_has_ended_is_dropped_after_its_time_and_its_id_is_not_used_again)
{
	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start("[queue #]\nkeep = 0.001\nkeep-failed = 3600\n");
	uint64_t failed = SUBMIT(conn, "", .attempts = 1), done = SUBMIT(conn, "", .key = "key");

	assert_ok(give_up_on(conn, take(conn), ""));
	assert_ok(finish(conn, take(conn), ""));
	WAIT_UNTIL(!is_shown(conn, done));
	assert_due_in(conn, failed, 1);
	time_passes(service, 2, true);
	WAIT_UNTIL(!is_shown(conn, failed));
	assert_true(SUBMIT(conn, "", .key = "key") > done);
}

/* Passes so many jobs of 100 KiB through, and returns the size of the files that hold them. */
static uint64_t size_after(dgram_conn *conn, int count)
{
	const char *text = text_format("%102400s", "");

	for (int i = 0; i < count; i++) {
		SUBMIT(conn, text);
		assert_ok(finish(conn, take(conn), text));
		WAIT_UNTIL(tally(conn).done == 0);
	}
	return strtoull(shell("cat jobs/* | wc -c"), NULL, 10);
}

TEST(the_files_stop_growing)
{
	dgram_conn *conn = bus_connect();

	jobs_start("[queue #]\nkeep = 0.001\n");

	uint64_t settled = size_after(conn, 50);

	assert_in_range(size_after(conn, 100), 0, settled + MIB);
}

/* SQLite makes an empty log as soon as it reads the file. */
#define CHECKSUMS "cksum $(find jobs -type f -size +0 -o -name jobs.db | sort)"

static void assert_refused_untouched(const char *cause)
{
	const char *before = shell(CHECKSUMS);

	assert_fails(START("dgram-jobs", "--state-dir=jobs"), 1,
	             text_format("jobs/jobs.db: %s", cause));
	assert_string_equal(shell(CHECKSUMS), before);
	shell("rm jobs/*; cp sound/* jobs");
}

TEST(a_damaged_foreign_or_newer_file_is_refused_and_left_untouched)
{
	static const char *const damages[] = {
		": >jobs.db",
		"echo text >jobs.db",
		"truncate -s 5000 jobs.db",
		"dd if=/dev/zero of=jobs.db bs=4096 seek=1 count=1 conv=notrunc",
		"LC_ALL=C sed -i 0,/precious/s//precio_s/ jobs.db",
	};
	struct process *service = jobs_start("");
	uint64_t id = SUBMIT(bus_connect(), "text", .key = "precious");

	process_succeed(process_stop(service));
	shell("cp -r jobs sound");
	for (size_t i = 0; i < ARRAY_SIZE(damages); i++) {
		shell("cd jobs; %s", damages[i]);
		assert_refused_untouched("it is damaged");
	}
	sql("DROP TABLE bodies");
	assert_refused_untouched("it is damaged");
	shell("cp '%s/tests/stored/1/names.db' jobs/jobs.db", SOURCE_DIRECTORY);
	assert_refused_untouched("it is damaged, or is another program's");
	sql("PRAGMA user_version = 2");
	assert_refused_untouched("a newer dgram-jobs wrote it");
	jobs_start("");
	assert_string_equal(show(bus_connect(), id)->body, "text");
}

/* As a service leaves it when it is killed: the change is in the log, and not yet in the file. */
static void sql_into_log(const char *statement)
{
	sqlite3 *database;

	assert_int_equal(sqlite3_open("jobs/jobs.db", &database), SQLITE_OK);
	sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
	assert_int_equal(sqlite3_exec(database, statement, NULL, NULL, NULL), SQLITE_OK);
	sqlite3_close(database);
}

TEST(a_file_that_is_refused_for_what_its_log_says_is_left_untouched)
{
	process_succeed(process_stop(jobs_start("")));
	shell("cp -r jobs sound");
	sql_into_log("PRAGMA user_version = 2");
	assert_refused_untouched("a newer dgram-jobs wrote it");
	sql_into_log("DROP TABLE bodies");
	assert_refused_untouched("it is damaged");
}

TEST(a_submit_is_refused_while_the_file_is_not_in_its_place)
{
	dgram_conn *conn = bus_connect();
	struct process *service = jobs_start("");

	shell("mv jobs/jobs.db away");
	assert_errno(try_submit(conn, ""), EIO);
	await_log(service, "it has been removed or replaced");
	shell("mv away jobs/jobs.db");
	SUBMIT(conn, "");
}

TEST(a_state_directory_has_one_service)
{
	jobs_start("");
	assert_fails(START("dgram-jobs", "--state-dir=jobs"), 1, "another dgram-jobs has it");
	SUBMIT(bus_connect(), "");
}

/* Its jobs are root's. Without the wall clock of its day, none of its times has run out. */
TEST(a_file_of_schema_1_has_its_jobs_in_every_state, .needs_root = true)
{
	dgram_conn *conn = bus_connect();

	shell("mkdir jobs; install -m 600 '%s'/tests/stored/jobs-1/jobs.db jobs", SOURCE_DIRECTORY);
	sql("UPDATE timeline SET wall = 0");
	jobs_start("");
	assert_job(show(conn, 1), DONE, 1);
	assert_string_equal(show(conn, 1)->body, "its result");
	assert_job(show(conn, 2), FAILED, 1);
	assert_string_equal(show(conn, 2)->error, "its error");
	assert_job(show(conn, 4), CANCELLED, 0);
	assert_job(show(conn, 5), DELAYED, 0);
	assert_due_in(conn, 5, 24);
	assert_int_equal(SUBMIT(conn, "", .key = "its key"), 6);
	assert_string_equal(take(conn)->body, "running");
	assert_job(show(conn, 3), RUNNING, 2);
	assert_string_equal(take(conn)->body, "waiting");
	assert_int_equal(SUBMIT(conn, ""), 7);
}
