#include "dgramctl/services/lock/supervisor.h"

#include <alloca.h>
#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include "dgramctl/verb.h"
#include "util/clock.h"
#include "util/process/child.h"
#include "util/process/signals.h"
#include "util/program/io.h"
#include "util/program/log.h"

#define GUARD_STACK_SIZE (512 * 1024) /* and room for execvp() to copy the arguments */

struct job {
	const struct wrapper *wrapper;
	char *const *command;
};

/* Ends the rest of a pipeline whose shell was cut short. A daemon has a session of its own. */
static void guard_end_pipeline(void)
{
	struct children children = children_list(NULL), daemons = { 0 };

	for (size_t i = 0; i < children.count; i++)
		if (getsid(children.pids[i]) != getsid(0))
			daemons.pids[daemons.count++] = children.pids[i];
	if (children.count > daemons.count) {
		children_end(&daemons);
		children_kill(&daemons);
	}
}

static int guard_wait(const struct wrapper *wrapper, pid_t command)
{
	bool cut_short = false;
	int status;

	while (!wrapper_is_orphan(wrapper)) {
		pid_t pid = waitpid(-1, &status, WNOHANG);

		if (pid == command) {
			if (cut_short || WIFSIGNALED(status))
				guard_end_pipeline();
			if (wrapper_is_orphan(wrapper))
				break;
			return child_exit_code(status);
		}

		int number = pid > 0 ? SIGCHLD : signal_await(&wrapper->awaited, NULL, NEVER);

		if (number > 0 && number != SIGCHLD) {
			kill(command, number);
			cut_short |= sigismember(SIGNALS(STOP_SIGNALS, SIGQUIT), number);
		}
	}
	children_kill(NULL);
	return EXIT_FAILURE;
}

static int guard_main(void *context)
{
	const struct job *job = context;

	wrapper_become_second("dgram-guard");
	if (prctl(PR_SET_PDEATHSIG, SIGCHLD) < 0 || wrapper_is_orphan(job->wrapper))
		return EXIT_FAILURE;

	pid_t command = child_fork(SIGKILL);

	if (command < 0)
		return EXIT_FAILURE;
	if (command == 0) {
		sigprocmask(SIG_SETMASK, &job->wrapper->inherited, NULL);
		child_exec(job->command);
	}
	setpgid(0, 0);
	return guard_wait(job->wrapper, command);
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

static void signal_pass(struct wrapper *wrapper, int signals, pid_t guard)
{
	struct signalfd_siginfo info;

	if (io_read(signals, &info, sizeof(info)) == sizeof(info) && info.ssi_signo != SIGCHLD &&
	    !wrapper_receive(wrapper, (int)info.ssi_signo, info.ssi_code))
		kill(guard, (int)info.ssi_signo);
}

int guard_run(struct wrapper *wrapper, dgram_conn *conn, char *const *command)
{
	AUTO_CLOSE int signals = signalfd(-1, &wrapper->awaited, SFD_CLOEXEC);
	struct dgram_stamp self;
	int bus = signals >= 0 && dgram_conn_self(conn, &self) == 0 ? dgram_conn_fd(conn) : -1;
	struct pollfd events[] = { { signals, POLLIN, 0 }, { bus, POLLIN, 0 } };
	pid_t guard = bus < 0 ? -1 : guard_start(&(struct job){ wrapper, command });
	int status = 0;

	if (guard < 0)
		return verb_fail(errno, "cannot start '%s'", command[0]);
	while (waitpid(guard, &status, WNOHANG) == 0) {
		if (poll(events, ARRAY_SIZE(events), -1) <= 0)
			continue;
		if (events[0].revents)
			signal_pass(wrapper, signals, guard);
		if (events[1].revents && !connection_tend(conn, self.connection)) {
			log_line("the broker has forgotten who holds the lock, so '%s' is killed",
			         command[0]);
			kill(guard, SIGKILL);
		}
	}
	if (WIFSIGNALED(status))
		children_kill(&wrapper->strangers);
	return child_exit_code(status);
}
