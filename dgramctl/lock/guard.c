#include "dgramctl/lock/guard.h"

#include <alloca.h>
#include <poll.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include "base/clock.h"
#include "dgramctl/processes.h"
#include "dgramctl/session/strays.h"
#include "dgramctl/verb.h"
#include "support/child.h"
#include "support/io.h"
#include "support/log.h"

#define GUARD_STACK_SIZE (512 * 1024) /* and room for execvp() to copy the arguments */
#define CHILDREN_MAX 1024             /* looked at in one go */
#define LOOK_AGAIN_MS 100             /* since no signal tells of an adoption */

static const struct {
	int number;
	bool ends; /* it asks the command to end */
} passed_signals[] = {
	{ SIGHUP, true },   { SIGINT, true },   { SIGQUIT, true },  { SIGTERM, true },
	{ SIGUSR1, false }, { SIGUSR2, false }, { SIGALRM, false },
};

struct job {
	char *const *command;
	pid_t front;
	sigset_t passed; /* and SIGCHLD */
	sigset_t ending;
	sigset_t inherited;
};

struct children {
	pid_t pids[CHILDREN_MAX];
	size_t count;
};

static void job_block_signals(struct job *job)
{
	sigemptyset(&job->passed);
	sigemptyset(&job->ending);
	for (size_t i = 0; i < ARRAY_SIZE(passed_signals); i++) {
		sigaddset(&job->passed, passed_signals[i].number);
		if (passed_signals[i].ends)
			sigaddset(&job->ending, passed_signals[i].number);
	}
	sigaddset(&job->passed, SIGCHLD);
	signals_block_for_waiting(&job->passed, &job->inherited);
}

/* Spares the search of /proc when there is none. */
static void children_list(struct children *children)
{
	siginfo_t info;

	children->count = waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) == 0
	                          ? process_list_children(children->pids, CHILDREN_MAX)
	                          : 0;
}

static bool children_include(const struct children *children, pid_t pid)
{
	for (size_t i = 0; i < children->count; i++)
		if (children->pids[i] == pid)
			return true;
	return false;
}

/* Kills one generation after another. For one that we may not kill, it waits without a limit. */
static void children_kill(const struct children *spared)
{
	struct children children;
	sigset_t ended;

	sigemptyset(&ended);
	sigaddset(&ended, SIGCHLD);
	for (bool found = true; found;) {
		bool reaped = false;

		found = false;
		children_list(&children);
		for (size_t i = 0; i < children.count; i++) {
			if (children_include(spared, children.pids[i]))
				continue;
			found = true;
			kill(children.pids[i], SIGKILL);
			reaped |= waitpid(children.pids[i], NULL, WNOHANG) > 0;
		}
		if (found && !reaped)
			signal_await(&ended, NULL, deadline_after(LOOK_AGAIN_MS));
	}
}

/* Ends the rest of a pipeline whose shell was cut short. A daemon has a session of its own. */
static void children_end_but_daemons(void)
{
	struct children children;
	struct children daemons = { 0 };

	children_list(&children);
	for (size_t i = 0; i < children.count; i++)
		if (getsid(children.pids[i]) != getsid(0))
			daemons.pids[daemons.count++] = children.pids[i];
	if (children.count > daemons.count) {
		strays_end(daemons.pids, daemons.count);
		children_kill(&daemons);
	}
}

static int guard_wait(const struct job *job, pid_t command)
{
	bool cut_short = false;
	int status;

	while (getppid() == job->front) {
		pid_t pid = waitpid(-1, &status, WNOHANG);

		if (pid == command) {
			if (cut_short || WIFSIGNALED(status))
				children_end_but_daemons();
			if (getppid() != job->front)
				break;
			return child_exit_code(status);
		}

		int number = pid > 0 ? SIGCHLD : signal_await(&job->passed, NULL, NEVER);

		if (number > 0 && number != SIGCHLD) {
			kill(command, number);
			cut_short |= sigismember(&job->ending, number);
		}
	}
	children_kill(&(struct children){ 0 });
	return EXIT_FAILURE;
}

static int guard_main(void *context)
{
	const struct job *job = context;

	prctl(PR_SET_CHILD_SUBREAPER, 1);
	if (prctl(PR_SET_PDEATHSIG, SIGCHLD) < 0 || getppid() != job->front)
		return EXIT_FAILURE;

	pid_t command = child_fork(SIGKILL);

	if (command < 0)
		return EXIT_FAILURE;
	if (command == 0) {
		sigprocmask(SIG_SETMASK, &job->inherited, NULL);
		child_exec(job->command);
	}
	setpgid(0, 0);
	return guard_wait(job, command);
}

/* The stack is part of ours, so that tools which know where the stack is are not misled. */
static pid_t guard_start(struct job *job)
{
	size_t size = GUARD_STACK_SIZE;

	for (char *const *word = job->command; *word; word++)
		size += 2 * sizeof(*word);

	char *stack = alloca(size);

	return clone(guard_main, stack + size, CLONE_FILES | SIGCHLD, job);
}

/* Lets the library connect again after a restart. Returns false if it is no longer who it was. */
static bool connection_tend(dgram_conn *conn, uint64_t connection)
{
	struct dgram_message notice;

	while (dgram_conn_receive(conn, DGRAM_ANY, &notice, 0, 0) == 0)
		if (notice.kind == DGRAM_RECONNECTED && notice.sender.connection != connection)
			return false;
	return true;
}

/* Passes a signal on, unless the terminal has sent it to the command too. Returns it if so. */
static int signal_pass(int signals, pid_t guard)
{
	struct signalfd_siginfo info;

	if (io_read(signals, &info, sizeof(info)) != sizeof(info))
		return 0;

	int number = (int)info.ssi_signo;

	if ((number == SIGINT || number == SIGQUIT) && info.ssi_code == SI_KERNEL)
		return number;
	if (number != SIGCHLD)
		kill(guard, number);
	return 0;
}

struct verdict guard_run(dgram_conn *conn, char *const *command)
{
	struct job job = { .command = command, .front = getpid() };
	struct children strangers; /* those of the program that this process was before */
	struct dgram_stamp self;
	bool typed = false;
	int status = 0;

	job_block_signals(&job);
	children_list(&strangers);
	prctl(PR_SET_CHILD_SUBREAPER, 1);

	AUTO_CLOSE int signals = signalfd(-1, &job.passed, SFD_CLOEXEC);
	int bus = signals >= 0 && dgram_conn_self(conn, &self) == 0 ? dgram_conn_fd(conn) : -1;
	struct pollfd events[] = { { signals, POLLIN, 0 }, { bus, POLLIN, 0 } };
	pid_t guard = bus < 0 ? -1 : guard_start(&job);

	if (guard < 0)
		return (struct verdict){ .code = verb_fail(errno, "cannot start '%s'",
			                                   command[0]) };
	while (waitpid(guard, &status, WNOHANG) == 0) {
		if (poll(events, ARRAY_SIZE(events), -1) <= 0)
			continue;
		if (events[0].revents)
			typed |= signal_pass(signals, guard) == SIGINT;
		if (events[1].revents && !connection_tend(conn, self.connection)) {
			log_line("the broker has forgotten who holds the lock, so '%s' is killed",
			         command[0]);
			kill(guard, SIGKILL);
		}
	}
	if (WIFSIGNALED(status))
		children_kill(&strangers);

	int code = child_exit_code(status);

	return (struct verdict){ code, typed && code == EXIT_SIGNAL_BASE + SIGINT };
}
