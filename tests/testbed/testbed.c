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
	pid_t director;
	char *directory;
	pid_t children[STAGE_CHILDREN_MAX]; /* oldest first */
	size_t count;
} stage;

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

void stage_open(void)
{
	const char *parent = getenv("TMPDIR");
	AUTO_FREE char *socket = NULL;
	char *directory = NULL;

	stage.director = getpid();
	interruptions_handle(on_interruption);
	MUST(asprintf(&directory, "%s/dgram-XXXXXX", parent && *parent == '/' ? parent : "/tmp"));
	if (!mkdtemp(directory))
		stage_fail("cannot make %s: %s; set $TMPDIR", directory, strerror(errno));
	stage.directory = directory;
	MUST(chdir(directory));
	MUST(asprintf(&socket, "%s/bus", directory));
	MUST(setenv("DGRAM_SOCKET", socket, 1));
}

static int entry_remove(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	(void)status, (void)type, (void)walk;
	return remove(path);
}

/* Returns its code, as stage_reap() does. */
static int child_collect(pid_t child)
{
	int status = 0;
	size_t kept = 0;

	waitpid(child, &status, 0);
	for (size_t i = 0; i < stage.count; i++)
		if (stage.children[i] != child)
			stage.children[kept++] = stage.children[i];
	stage.count = kept;
	return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

void stage_close(void)
{
	/* A child that ran on would complain of the others' end. */
	for (size_t i = stage.count; i-- > 0;)
		kill(stage.children[i], SIGSTOP);
	for (size_t i = stage.count; i-- > 0;)
		kill(stage.children[i], SIGKILL);
	while (stage.count > 0)
		child_collect(stage.children[0]);
	if (stage.directory)
		nftw(stage.directory, entry_remove, WALK_DESCRIPTORS, FTW_DEPTH | FTW_PHYS);
	free(stage.directory);
	stage.directory = NULL;
}

void stage_fail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_write(format, arguments);
	va_end(arguments);
	if (getpid() == stage.director)
		stage_close();
	_exit(EXIT_FAILURE);
}

long stage_insist(long result, const char *call)
{
	if (result < 0)
		stage_fail("%s: %s", call, dgram_strerror(errno));
	return result;
}

void *stage_share(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
	                    MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		stage_fail("cannot map %zu bytes: %s", size, strerror(errno));
	return memory;
}

static void room_check(void)
{
	if (stage.count == STAGE_CHILDREN_MAX)
		stage_fail("there can be at most %d processes", STAGE_CHILDREN_MAX);
}

static pid_t child_new(void)
{
	room_check();
	fflush(stdout);

	pid_t child = (pid_t)MUST(fork());

	if (child > 0) {
		stage.children[stage.count++] = child;
		return child;
	}
	interruptions_handle(SIG_DFL);
	MUST(prctl(PR_SET_PDEATHSIG, SIGKILL));
	if (getppid() != stage.director)
		_exit(EXIT_FAILURE);
	return 0;
}

pid_t stage_fork(void (*function)(unsigned number), unsigned number)
{
	pid_t child = child_new();

	if (child > 0)
		return child;
	function(number);
	for (;;)
		pause();
}

pid_t stage_run(const char *const *argv)
{
	pid_t child = child_new();
	char *const *words;

	if (child > 0)
		return child;
	/* execvp() changes nothing, but is older than const. */
	memcpy(&words, &argv, sizeof(words));
	dup2(STDERR_FILENO, STDOUT_FILENO);
	execvp(argv[0], words);
	stage_fail("cannot run %s: %s; ./dev puts it in $PATH", argv[0], strerror(errno));
}

void stage_adopt(pid_t child)
{
	char file[64];
	pid_t orphan;

	room_check();
	MUST(prctl(PR_SET_CHILD_SUBREAPER, 1));
	snprintf(file, sizeof(file), "task/%d/children", child);
	STAGE_AWAIT((orphan = (pid_t)stage_inspect(child, file, "")) > 0);
	stage.children[stage.count++] = orphan;
}

/* Returns a child that has ended, or 0. It is left to be collected. */
static pid_t child_ended(idtype_t kind, pid_t child)
{
	siginfo_t end = { 0 };

	waitid(kind, (id_t)child, &end, WEXITED | WNOHANG | WNOWAIT);
	return end.si_pid;
}

int stage_reap(pid_t child, int signal)
{
	uint64_t give_up = deadline_after(STAGE_PATIENCE_MS);

	MUST(kill(child, signal));
	while (!child_ended(P_PID, child)) {
		if (clock_now() > give_up)
			stage_fail("process %d does not end", child);
		usleep(LINGER_MICROSECONDS);
	}
	return child_collect(child);
}

void stage_check(void)
{
	pid_t child = child_ended(P_ALL, 0);

	if (interrupted)
		stage_fail("stopped: %s", strsignal(interrupted));
	if (child)
		stage_fail("process %d ended with code %d", child, child_collect(child));
}

void stage_linger(uint64_t give_up, const char *condition)
{
	stage_check();
	if (clock_now() > give_up)
		stage_fail("waited in vain until %s", condition);
	usleep(LINGER_MICROSECONDS);
}

dgram_conn *stage_connect(void)
{
	dgram_conn *conn;

	STAGE_AWAIT((conn = dgram_open(NULL, 0)) || errno != ENOTCONN);
	if (!conn)
		stage_fail("cannot connect: %s", dgram_strerror(errno));
	return conn;
}

uint64_t stage_cpu(void)
{
	uint64_t total = 0;

	for (size_t i = 0; i < stage.count; i++) {
		clockid_t clock;

		if (clock_getcpuclockid(stage.children[i], &clock) != 0)
			stage_fail("cannot read the CPU time of process %d", stage.children[i]);
		total += clock_read(clock);
	}
	return total;
}

uint64_t stage_inspect(pid_t child, const char *file, const char *label)
{
	char text[8192] = "";

	snprintf(text, sizeof(text), "/proc/%d/%s", child, file);

	AUTO_CLOSE int fd = (int)MUST(open(text, O_RDONLY | O_CLOEXEC));

	text[MUST(read(fd, text, sizeof(text) - 1))] = '\0';

	const char *found = strstr(text, label);

	if (!found)
		stage_fail("/proc/%d/%s does not say \"%s\"", child, file, label);
	return strtoull(found + strlen(label), NULL, 10);
}

/* The figure in the file "status" is cheaper, but the kernel lets it lag. */
uint64_t stage_memory_at_rest(pid_t broker)
{
	usleep(REST_MS * MILLISECOND);
	return stage_inspect(broker, "smaps_rollup", "Rss:");
}
