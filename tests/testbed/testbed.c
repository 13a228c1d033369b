#include "tests/testbed/testbed.h"

#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "util/cleanup.h"
#include "util/program/log.h"

#define LINGER_MICROSECONDS 500
#define REST_MS 250
#define WALK_DESCRIPTORS 8

static struct {
	pid_t coordinator;
	char *directory;
	pid_t children[TESTBED_CHILDREN_MAX]; /* oldest first */
	size_t count;
} testbed;

static const int interruptions[] = { SIGHUP, SIGINT, SIGPIPE, SIGTERM };
static volatile sig_atomic_t interrupted;

static void on_interruption(int signal)
{
	interrupted = signal;
}

static void interruptions_handle(void (*handler)(int))
{
	for (size_t i = 0; i < ARRAY_SIZE(interruptions); i++)
		signal(interruptions[i], handler);
}

void testbed_open(void)
{
	const char *parent = getenv("TMPDIR");
	AUTO_FREE char *socket = NULL;
	char *directory = NULL;

	testbed.coordinator = getpid();
	interruptions_handle(on_interruption);
	MUST(asprintf(&directory, "%s/dgram-XXXXXX", parent && *parent == '/' ? parent : "/tmp"));
	if (!mkdtemp(directory))
		testbed_fail("cannot make %s: %s; set $TMPDIR", directory, strerror(errno));
	testbed.directory = directory;
	MUST(chdir(directory));
	MUST(asprintf(&socket, "%s/bus", directory));
	MUST(setenv("DGRAM_SOCKET", socket, 1));
}

static int entry_remove(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	(void)status, (void)type, (void)walk;
	return remove(path);
}

void testbed_remove(const char *path)
{
	nftw(path, entry_remove, WALK_DESCRIPTORS, FTW_DEPTH | FTW_PHYS);
}

/* Returns its code, as testbed_reap() does. */
static int child_collect(pid_t child)
{
	int status = 0;
	size_t kept = 0;

	waitpid(child, &status, 0);
	for (size_t i = 0; i < testbed.count; i++)
		if (testbed.children[i] != child)
			testbed.children[kept++] = testbed.children[i];
	testbed.count = kept;
	return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

void testbed_close(void)
{
	/* A child that ran on would complain of the others' end. */
	for (size_t i = testbed.count; i-- > 0;)
		kill(testbed.children[i], SIGSTOP);
	for (size_t i = testbed.count; i-- > 0;)
		kill(testbed.children[i], SIGKILL);
	while (testbed.count > 0)
		child_collect(testbed.children[0]);
	if (testbed.directory)
		testbed_remove(testbed.directory);
	free(testbed.directory);
	testbed.directory = NULL;
}

void testbed_fail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_write(format, arguments);
	va_end(arguments);
	if (getpid() == testbed.coordinator)
		testbed_close();
	_exit(EXIT_FAILURE);
}

long testbed_must(long result, const char *call)
{
	if (result < 0)
		testbed_fail("%s: %s", call, dgram_strerror(errno));
	return result;
}

void *testbed_share(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
	                    MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		testbed_fail("cannot map %zu bytes: %s", size, strerror(errno));
	return memory;
}

static void room_check(void)
{
	if (testbed.count == TESTBED_CHILDREN_MAX)
		testbed_fail("there can be at most %d processes", TESTBED_CHILDREN_MAX);
}

static pid_t child_new(void)
{
	room_check();
	fflush(stdout);

	pid_t child = (pid_t)MUST(fork());

	if (child > 0) {
		testbed.children[testbed.count++] = child;
		return child;
	}
	interruptions_handle(SIG_DFL);
	MUST(prctl(PR_SET_PDEATHSIG, SIGKILL));
	if (getppid() != testbed.coordinator)
		_exit(EXIT_FAILURE);
	return 0;
}

pid_t testbed_fork(void (*function)(unsigned number), unsigned number)
{
	pid_t child = child_new();

	if (child > 0)
		return child;
	function(number);
	for (;;)
		pause();
}

pid_t testbed_run(const char *const *argv)
{
	pid_t child = child_new();
	char *const *words;

	if (child > 0)
		return child;
	/* execvp() changes nothing, but is older than const. */
	memcpy(&words, &argv, sizeof(words));
	dup2(STDERR_FILENO, STDOUT_FILENO);
	execvp(argv[0], words);
	testbed_fail("cannot run %s: %s; ./dev puts it in $PATH", argv[0], strerror(errno));
}

void testbed_adopt(pid_t child)
{
	char file[64];
	pid_t orphan;

	room_check();
	MUST(prctl(PR_SET_CHILD_SUBREAPER, 1));
	snprintf(file, sizeof(file), "task/%d/children", child);
	TESTBED_AWAIT((orphan = (pid_t)testbed_inspect(child, file, "")) > 0);
	testbed.children[testbed.count++] = orphan;
}

/* Returns a child that has ended, or 0. It is left to be collected. */
static pid_t child_ended(idtype_t kind, pid_t child)
{
	siginfo_t end = { 0 };

	waitid(kind, (id_t)child, &end, WEXITED | WNOHANG | WNOWAIT);
	return end.si_pid;
}

int testbed_reap(pid_t child, int signal)
{
	uint64_t give_up = deadline_after(TESTBED_PATIENCE_MS);

	MUST(kill(child, signal));
	while (!child_ended(P_PID, child)) {
		if (clock_now() > give_up)
			testbed_fail("process %d does not end", child);
		usleep(LINGER_MICROSECONDS);
	}
	return child_collect(child);
}

void testbed_check(void)
{
	pid_t child = child_ended(P_ALL, 0);

	if (interrupted)
		testbed_fail("stopped: %s", strsignal(interrupted));
	if (child)
		testbed_fail("process %d ended with code %d", child, child_collect(child));
}

void testbed_pause(uint64_t give_up, const char *condition)
{
	testbed_check();
	if (clock_now() > give_up)
		testbed_fail("waited in vain until %s", condition);
	usleep(LINGER_MICROSECONDS);
}

dgram_conn *testbed_connect(void)
{
	dgram_conn *conn;

	TESTBED_AWAIT((conn = dgram_open(NULL, 0)) || errno != ENOTCONN);
	if (!conn)
		testbed_fail("cannot connect: %s", dgram_strerror(errno));
	return conn;
}

uint64_t testbed_cpu(void)
{
	uint64_t total = 0;

	for (size_t i = 0; i < testbed.count; i++) {
		clockid_t clock;

		if (clock_getcpuclockid(testbed.children[i], &clock) != 0)
			testbed_fail("cannot read the CPU time of process %d", testbed.children[i]);
		total += clock_read(clock);
	}
	return total;
}

uint64_t testbed_inspect(pid_t child, const char *file, const char *label)
{
	char text[8192] = "";

	snprintf(text, sizeof(text), "/proc/%d/%s", child, file);

	AUTO_CLOSE int fd = (int)MUST(open(text, O_RDONLY | O_CLOEXEC));

	text[MUST(read(fd, text, sizeof(text) - 1))] = '\0';

	const char *found = strstr(text, label);

	if (!found)
		testbed_fail("/proc/%d/%s does not say \"%s\"", child, file, label);
	return strtoull(found + strlen(label), NULL, 10);
}

/* The figure in the file "status" is cheaper, but the kernel lets it lag. */
uint64_t testbed_memory_at_rest(pid_t broker)
{
	usleep(REST_MS * MILLISECOND);
	return testbed_inspect(broker, "smaps_rollup", "Rss:");
}
