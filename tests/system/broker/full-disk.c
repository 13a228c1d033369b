/* A stop on a full disk saves what fits. Each datagram is then delivered or counted, and once. */
#include <signal.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "broker/engine/snapshot_format.h"
#include "tests/rig/rig.h"

#define COUNT 4000
#define FITTING(size) (((size)-SNAPSHOT_SIZE_MIN) / SNAPSHOT_RECORD_SIZE)
#define SMALL 50000

static void start_and_fill(const char *journal)
{
	BUS_START(.flags = ARGV("--state-dir", "state", "--journal", journal));

	dgram_conn *sender = bus_connect();

	send_numbers(sender, 7, 0, COUNT);
	bus_disconnect(sender);
}

/* Returns its log. */
static const char *stop_and_fail(void)
{
	assert_ok(kill(bus_process()->pid, SIGTERM));
	assert_int_equal(process_finish(bus_process())->code, 1);
	return bus_log();
}

static const char *stop_with_room(rlim_t size)
{
	assert_ok(prlimit(bus_process()->pid, RLIMIT_FSIZE, &(struct rlimit){ size, size }, NULL));
	return stop_and_fail();
}

/* The next broker has the oldest `count`, and the one after that has nothing. */
static void expect_after_restart(unsigned count, unsigned lost)
{
	bus_restart();
	assert_int_equal(bus_counter("lost.restart"), lost);
	assert_int_equal(bus_counter("accepted"), count + lost);
	assert_string_equal(shell("find state -name 'queues*'"), "");

	dgram_conn *receiver = bus_connect();

	expect_numbers(receiver, 7, 0, count);
	expect_nothing(receiver, 7);
	bus_disconnect(receiver);
	bus_restart();
	assert_int_equal(bus_counter("accepted"), 0);
}

TEST(without_a_journal_the_oldest_are_saved_and_the_rest_counted, .no_bus = true)
{
	unsigned saved = FITTING(SMALL);

	start_and_fill("off");

	const char *log = stop_with_room(SMALL);

	assert_contains(log,
	                text_format("datagrams saved: %u, not saved: %u\n", saved, COUNT - saved));
	assert_contains(log, text_format("queued datagrams lost: %u\n", COUNT - saved));
	expect_after_restart(saved, COUNT - saved);
}

TEST(a_whole_journal_brings_all_of_them_once, .no_bus = true)
{
	start_and_fill(working_path("journal"));
	assert_contains(stop_with_room(SMALL), "until a reboot: " STRINGIFY(COUNT));
	assert_true(file_exists("state/queues"));
	expect_after_restart(COUNT, 0);
}

TEST(a_reboot_leaves_what_was_saved, .no_bus = true)
{
	start_and_fill(working_path("journal"));
	stop_with_room(SMALL);
	assert_ok(unlink("journal"));
	expect_after_restart(FITTING(SMALL), COUNT - FITTING(SMALL));
}

static void mount_state(unsigned size)
{
	mounts_make_private();
	assert_ok(mkdir("state", 0700));
	assert_ok(mount("none", "state", "tmpfs", 0, text_format("size=%u", size)));
}

static void unmount_state(void)
{
	bus_stop();
	assert_ok(umount("state"));
}

TEST(a_journal_on_the_same_full_disk_adds_nothing_to_the_count, .no_bus = true, .needs_root = true)
{
	struct stat status;

	mount_state(256 << 10);
	start_and_fill(working_path("state/journal"));
	WAIT_UNTIL(bus_counter("unwritable_files") == 1);
	assert_contains(stop_and_fail(), "No space left on device");
	assert_ok(stat("state/queues", &status));
	assert_true(status.st_size > 128 << 10);

	unsigned saved = FITTING((unsigned)status.st_size);

	expect_after_restart(saved, COUNT - saved);
	unmount_state();
}

TEST(a_disk_with_no_room_at_all_is_reported, .no_bus = true, .needs_root = true)
{
	mount_state(256 << 10);
	shell("! cat /dev/zero >state/filler 2>/dev/null");
	start_and_fill("off");
	assert_contains(stop_and_fail(), "nothing is saved in state, not even a count");
	assert_contains(bus_log(), "queued datagrams lost: " STRINGIFY(COUNT));
	expect_after_restart(0, 0);
	unmount_state();
}
