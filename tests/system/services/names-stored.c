/* The name service with a state directory. */
#include <fcntl.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/resource.h>

#include "tests/system/services/names.h"

static struct process *stored_start(void)
{
	return NAMES_START("--state-dir", "state");
}

static void sql(const char *statement)
{
	sqlite3 *database;

	assert_int_equal(sqlite3_open("state/names.db", &database), SQLITE_OK);
	assert_int_equal(sqlite3_exec(database, statement, NULL, NULL, NULL), SQLITE_OK);
	sqlite3_close(database);
}

TEST(names_and_removals_outlive_a_kill)
{
	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();
	struct dgram_name entry = { "'); DROP\xff\n", -5, .port = 65535, .function = 2,
		                    .flags = 255 };

	assert_ok(add(conn, entry.name, 1, 0));
	assert_ok(dgram_conn_name_add_entry(conn, &entry, DGRAM_NAME_REPLACE, PATIENCE_MS));
	assert_ok(add(conn, "removed", 1, 0));
	assert_ok(dgram_conn_name_remove(conn, "removed", 0, PATIENCE_MS));
	process_kill(service);
	stored_start();

	struct dgram_name found = entry_of(conn, entry.name);

	entry.uid = geteuid();
	assert_memory_equal(&found, &entry, sizeof(entry));
	assert_false(exists(conn, "removed"));
}

TEST(a_repeat_after_a_kill_gets_the_first_answer_and_does_nothing)
{
	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();
	struct names_datagram first = REQUEST(NAMES_ADD, .id = 1, .entry.name = "a");
	struct names_datagram second = REQUEST(NAMES_ADD, .id = 2, .entry.name = "a");
	struct names_datagram clear = REQUEST(NAMES_CLEAR, .id = 3);

	assert_int_equal(ask(conn, first).status, NAMES_DONE);
	assert_int_equal(ask(conn, second).status, NAMES_TAKEN);
	assert_int_equal(ask(conn, clear).count, 1);
	assert_ok(add(conn, "b", 1, 0));
	process_kill(service);
	stored_start();
	assert_int_equal(ask(conn, first).status, NAMES_DONE);
	assert_int_equal(ask(conn, second).status, NAMES_TAKEN);
	assert_int_equal(ask(conn, clear).count, 1);
	assert_false(exists(conn, "a"));
	assert_true(exists(conn, "b"));
}

/* Prints a line for each add that was acknowledged. A repeat that ran twice would be EEXIST. */
static void add_until_told(void)
{
	dgram_conn *conn = bus_connect();

	for (int i = 0; !file_exists("enough"); i++) {
		assert_ok(add(conn, text_format("%d.%d", getpid(), i), i, 0));
		dprintf(STDOUT_FILENO, "%d\n", i);
	}
}

TEST(every_acknowledged_name_outlives_random_kills)
{
	struct process *adders[4];
	dgram_conn *conn = bus_connect();
	struct dgram_name *entries;
	size_t total = 0;

	for (size_t i = 0; i < ARRAY_SIZE(adders); i++)
		adders[i] = LAUNCH(.function = add_until_told);
	for (int kills = 0; kills < 25; kills++) {
		struct process *service = stored_start();

		usleep(random_below(20000));
		process_kill(service);
	}
	stored_start();
	WAIT_UNTIL(process_out(adders[0])[0]);
	file_write("enough", "");
	for (size_t i = 0; i < ARRAY_SIZE(adders); i++) {
		size_t count = text_count(process_out(process_succeed(adders[i])), "\n");

		for (size_t n = 0; n < count; n++)
			assert_int_equal(
				entry_of(conn, text_format("%d.%zu", adders[i]->pid, n)).value, n);
		total += count;
	}
	assert_int_equal(dgram_conn_name_list(conn, &entries, 0, PATIENCE_MS), total);
	free(entries);
}

TEST(a_tied_name_outlives_the_service_but_not_its_connection)
{
	dgram_conn *stays = bus_connect();
	dgram_conn *goes = bus_connect();
	dgram_conn *asker = bus_connect();
	struct process *service = stored_start();

	assert_ok(add(stays, "stays", 1, DGRAM_NAME_TIED));
	assert_ok(add(goes, "goes", 1, DGRAM_NAME_TIED));
	process_kill(service);
	bus_disconnect(goes);
	post(asker, 4000, REQUEST(NAMES_GET, .entry.name = "goes"));
	stored_start();
	assert_int_equal(collect(asker, 4000).status, NAMES_NOT_FOUND);
	assert_true(entry_of(asker, "stays").tied);
	bus_disconnect(stays);
	assert_false(exists(asker, "stays"));
}

TEST(a_tied_name_does_not_outlive_a_reboot)
{
	mounts_make_private();

	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();

	assert_ok(add(conn, "tied", 1, DGRAM_NAME_TIED));
	assert_ok(add(conn, "stored", 1, 0));
	process_kill(service);
	file_write("boot_id", "00000000-0000-4000-8000-000000000000\n");
	assert_ok(mount("boot_id", "/proc/sys/kernel/random/boot_id", NULL, MS_BIND, NULL));
	stored_start();
	assert_false(exists(conn, "tied"));
	assert_true(exists(conn, "stored"));
}

/* Adds names until the disk is full, and returns how many fitted. */
static int fill(dgram_conn *conn)
{
	int count = 0;

	while (add(conn, text_format("%055d", count), count, 0) == 0)
		count++;
	assert_int_equal(errno, ENOSPC);
	assert_false(exists(conn, text_format("%055d", count)));
	assert_true(count > 0 && exists(conn, text_format("%055d", count - 1)));
	return count;
}

static void assert_recovers(dgram_conn *conn, struct process *service, int count)
{
	assert_contains(process_err(service), "cannot write state/names.db");
	assert_ok(add(conn, "more", 1, 0));
	process_kill(service);
	service = stored_start();
	assert_int_equal(dgram_conn_name_clear(conn, 0, PATIENCE_MS), count + 1);
	process_succeed(process_stop(service));
}

TEST(a_full_disk_refuses_the_change_and_loses_nothing)
{
	mounts_make_private();
	shell("mkdir state");
	assert_ok(mount("tmpfs", "state", "tmpfs", 0, "size=128k"));

	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();
	int count = fill(conn);

	assert_ok(mount(NULL, "state", NULL, MS_REMOUNT, "size=1m"));
	assert_recovers(conn, service, count);
	assert_ok(umount("state"));
}

TEST(a_limit_on_file_size_is_a_full_disk)
{
	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();
	struct rlimit usual;

	assert_ok(getrlimit(RLIMIT_FSIZE, &usual));
	assert_ok(prlimit(service->pid, RLIMIT_FSIZE, &(struct rlimit){ 22000, usual.rlim_max },
	                  NULL));

	int count = fill(conn);

	assert_ok(prlimit(service->pid, RLIMIT_FSIZE, &usual, NULL));
	assert_recovers(conn, service, count);
}

TEST(a_full_disk_at_the_start_is_named_and_hides_no_name)
{
	mounts_make_private();
	shell("mkdir state");
	assert_ok(mount("tmpfs", "state", "tmpfs", 0, "size=128k"));
	shell("! cat /dev/zero >state/filler");
	assert_fails(START("dgram-names", "--state-dir", "state"), 1,
	             "cannot create state/names.db: No space left on device");
	assert_string_equal(shell("ls state; rm state/filler"), "filler\nnames.lock\n");

	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();

	assert_ok(add(conn, "kept", 1, 0));
	process_kill(service);
	shell("rm state/names.db-journal; ! cat /dev/zero >state/filler");
	service = stored_start();
	assert_true(exists(conn, "kept"));
	assert_errno(add(conn, "more", 1, 0), ENOSPC);
	shell("rm state/filler");
	assert_recovers(conn, service, 1);
	assert_ok(umount("state"));
}

TEST(a_read_only_directory_is_named_and_keeps_its_names)
{
	mounts_make_private();

	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();

	assert_ok(add(conn, "kept", 1, 0));
	process_kill(service);
	assert_ok(mount("state", "state", NULL, MS_BIND, NULL));
	assert_ok(mount(NULL, "state", NULL, MS_BIND | MS_REMOUNT | MS_RDONLY, NULL));
	assert_fails(START("dgram-names", "--state-dir", "state"), 1,
	             "state directory state: Read-only file system");
	assert_ok(umount("state"));
	stored_start();
	assert_true(exists(conn, "kept"));
}

/* Opens the file as the sqlite3 shell would, and checks how the start of a long read goes. */
static sqlite3 *reader_open(int expected)
{
	sqlite3 *reader;

	assert_int_equal(sqlite3_open("state/names.db", &reader), SQLITE_OK);
	assert_int_equal(sqlite3_exec(reader, "BEGIN; SELECT * FROM names", NULL, NULL, NULL),
	                 expected);
	return reader;
}

TEST(a_reader_is_kept_out_from_the_start_and_holds_up_no_change)
{
	stored_start();

	sqlite3 *reader = reader_open(SQLITE_BUSY);

	assert_ok(add(bus_connect(), "a", 1, 0));
	sqlite3_close(reader);
}

TEST(a_change_waits_for_a_reader_that_came_before_the_service)
{
	dgram_conn *conn = bus_connect();

	process_stop(stored_start());

	sqlite3 *reader = reader_open(SQLITE_OK);

	post(conn, 4000, REQUEST(NAMES_ADD, .entry.name = "a"));
	await_log(START("dgram-names", "--state-dir", "state"), "waiting for another program");
	sqlite3_close(reader);
	assert_int_equal(collect(conn, 4000).status, NAMES_DONE);
}

TEST(a_reader_that_outlasts_the_wait_is_reported_and_hides_no_name)
{
	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();

	assert_ok(add(conn, "a", 1, 0));
	process_stop(service);

	sqlite3 *reader = reader_open(SQLITE_OK);

	await_log(stored_start(), "another program is still reading state/names.db");
	assert_true(exists(conn, "a"));
	assert_errno(add(conn, "b", 1, 0), EIO);
	sqlite3_close(reader);
	assert_ok(add(conn, "b", 1, 0));
	sqlite3_close(reader_open(SQLITE_BUSY));
}

TEST(a_change_is_refused_while_the_file_is_not_in_its_place)
{
	dgram_conn *conn = bus_connect();
	struct process *service = stored_start();

	assert_ok(add(conn, "a", 1, 0));
	shell("mv state/names.db away");
	assert_errno(add(conn, "b", 1, 0), EIO);
	shell("cp away state/names.db");
	assert_errno(add(conn, "b", 1, 0), EIO);
	await_log(service, "it has been removed or replaced");
	shell("mv away state/names.db");
	assert_recovers(conn, service, 1);
}

TEST(the_journal_of_a_file_that_was_moved_away_is_kept)
{
	shell("mkdir state; echo undo >state/names.db-journal");
	stored_start();
	assert_ok(add(bus_connect(), "a", 1, 0));
	assert_string_equal(file_read("state/names.db-journal.old"), "undo\n");
}

static void assert_refused_untouched(const char *cause)
{
	const char *before = shell("cksum state/*");

	assert_fails(START("dgram-names", "--state-dir", "state"), 1,
	             text_format("state/names.db: %s", cause));
	assert_string_equal(shell("cksum state/*"), before);
	shell("cp sound/* state");
}

TEST(a_damaged_or_newer_file_is_refused_and_left_untouched)
{
	static const char *const damages[] = {
		": >names.db",
		"echo text >names.db",
		"truncate -s 5000 names.db",
		"dd if=/dev/zero of=names.db bs=4096 seek=1 count=1 conv=notrunc",
		"LC_ALL=C sed -i s/precious/precio_s/ names.db",
	};
	struct process *service = stored_start();

	assert_ok(add(bus_connect(), "precious", 1, 0));
	process_kill(service);
	shell("cp -r state sound");
	for (size_t i = 0; i < ARRAY_SIZE(damages); i++) {
		shell("cd state; %s", damages[i]);
		assert_refused_untouched("it is damaged");
	}
	sql("DROP TABLE receipts");
	assert_refused_untouched("it is damaged");
	sql("PRAGMA application_id = 7");
	assert_refused_untouched("it is damaged, or is another program's");
	sql("PRAGMA user_version = 2");
	assert_refused_untouched("a newer dgram-names wrote it");
	stored_start();
	assert_true(exists(bus_connect(), "precious"));
}

TEST(a_state_directory_has_one_service)
{
	stored_start();
	assert_fails(START("dgram-names", "--state-dir", "state", "--port", "201"), 1,
	             "another dgram-names has it");
	assert_ok(add(bus_connect(), "a", 1, 0));
}

TEST(a_service_waits_for_its_predecessor_to_let_go)
{
	process_stop(stored_start());

	int guard = open("state/names.lock", O_RDWR | O_CLOEXEC);

	assert_ok(flock(guard, LOCK_EX));

	struct process *service = START("dgram-names", "--state-dir", "state");

	/* Until it has become dgram-names, it has a copy of the test's descriptor. */
	WAIT_UNTIL(strstr(shell("cat /proc/%d/comm", service->pid), "dgram-names"));
	WAIT_UNTIL(strstr(shell("ls -l /proc/%d/fd || :", service->pid), "names.lock"));
	close(guard);
	names_start(service);
}

TEST(a_state_directory_that_cannot_be_made_is_named)
{
	file_write("file", "");
	assert_fails(START("dgram-names", "--state-dir", "file"), 1,
	             "directory file: Not a directory");
}

TEST(a_sessions_names_outlive_its_service, .no_bus = true)
{
	const char *script =
		"dgramctl name add kept 7;"
		"kill -KILL $(dgramctl ports | awk '/dgram-names/ { print $(NF - 1) }');"
		"dgram-names --state-dir \"${DGRAM_SOCKET%/*}/dgram-names\" &"
		"dgramctl name get kept";

	assert_string_equal(DGRAMCTL("session", "--", "sh", "-c", script), "7\n");
}

TEST(names_from_before_a_restart_leave_each_process_an_allowance)
{
	dgram_conn *conn = bus_connect();

	file_write("names.conf", "[quota]\nnames = 16\n");

	struct process *service = NAMES_START("--state-dir", "state", "--config", "names.conf");

	for (int i = 0; i < 16; i++)
		assert_ok(add(conn, text_format("n%d", i), i, 0));
	process_stop(service);
	service = NAMES_START("--state-dir", "state", "--config", "names.conf");
	assert_ok(add(conn, "borrowed", 1, 0));
	assert_errno(add(conn, "refused", 1, 0), EDQUOT);
	await_log(service, "held by those from before this start: 16\n");
	DGRAMCTL("name", "add", "other", "1");
}
