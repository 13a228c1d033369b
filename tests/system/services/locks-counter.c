/*
 * Many processes count in one file while holders and the service are killed.
 *
 * A holder also takes the kernel's lock on the file, which a dying process loses just as it does
 * its connection. Finding that taken, a token out of order or a count that moved is an overlap.
 */
#include <fcntl.h>
#include <sched.h>
#include <signal.h>

#include "tests/system/services/locks.h"

#define WORKERS 16
#define INCREMENTS 10000
#define INCREMENTS_PER_KILL 100 /* on average */

struct counter {
	uint64_t count;
	uint64_t token;
	int64_t holder;
};

static struct counter counter_load(int fd)
{
	struct counter counter = { 0 };

	assert_ok(pread(fd, &counter, sizeof(counter), 0));
	return counter;
}

static void counter_write(int fd, struct counter counter)
{
	assert_int_equal(pwrite(fd, &counter, sizeof(counter), 0), sizeof(counter));
}

/* Returns false when the count is complete. */
static bool counter_increment(int fd, uint64_t token)
{
	struct counter counter = counter_load(fd);

	assert_true(token > counter.token);
	if (counter.count == INCREMENTS)
		return false;
	counter_write(fd, (struct counter){ counter.count, token, getpid() });
	sched_yield();
	assert_int_equal(counter_load(fd).token, token);
	counter_write(fd, (struct counter){ counter.count + 1, token, getpid() });
	return true;
}

static void work(void)
{
	AUTO_CLOSE int fd = open("counter", O_RDWR | O_CLOEXEC);
	dgram_conn *conn = bus_connect();

	for (bool more = true; more;) {
		struct dgram_lock lock = take(conn, "counter", 0);

		assert_ok(lockf(fd, F_TLOCK, 0));
		more = counter_increment(fd, lock.token);
		assert_ok(lockf(fd, F_ULOCK, 0));
		release(conn, lock);
	}
}

/* Kills the latest holder, or another worker, and starts one in its place. */
static void worker_replace(struct process **workers, int64_t holder)
{
	unsigned victim = random_below(WORKERS);

	for (unsigned i = 0; i < WORKERS; i++)
		if (workers[i]->pid == holder)
			victim = i;
	if (process_kill(workers[victim])->code != 128 + SIGKILL)
		process_succeed(workers[victim]);
	workers[victim] = LAUNCH(.function = work);
}

TEST(sixteen_processes_count_to_ten_thousand_through_random_kills)
{
	AUTO_CLOSE int fd = open("counter", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	struct process *service = service_start();
	struct process *workers[WORKERS];

	for (int i = 0; i < WORKERS; i++)
		workers[i] = LAUNCH(.function = work);
	for (uint64_t next = 1; next < INCREMENTS; next += random_below(2 * INCREMENTS_PER_KILL)) {
		unsigned choice = random_below(4);

		WAIT_UNTIL(counter_load(fd).count >= next);
		if (choice < 2)
			process_kill(service);
		if (choice > 0)
			worker_replace(workers, choice == 3 ? 0 : counter_load(fd).holder);
		if (choice < 2)
			service = START("dgram-locks", "--state-dir", "state");
	}
	for (int i = 0; i < WORKERS; i++)
		process_succeed(workers[i]);
	assert_int_equal(counter_load(fd).count, INCREMENTS);
	assert_int_equal(turn_count(), 0);
}
