#include "dgramctl/session/supervisor.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/wait.h>

#include "dgramctl/session/daemons.h"
#include "dgramctl/verb.h"
#include "util/clock.h"
#include "util/process/child.h"
#include "util/process/proc.h"
#include "util/process/signals.h"
#include "util/program/log.h"

#define READY_CHECK_MS 2

struct supervisor {
	const struct session *session;
	pid_t group;             /* the front's; 0 if it belongs to an outer PID namespace */
	struct children daemons; /* in the order of daemons[]; 0 if not running */
	pid_t command;           /* 0 if not running */
	int status;              /* the command's exit code */
	int stop_signal;         /* the last signal that asked the session to end */
	bool stopping;
};

static bool supervisor_is_orphan(const struct supervisor *supervisor)
{
	return supervision_front_is_gone(&supervisor->session->supervision);
}

static bool output_is_closed(void)
{
	struct pollfd output = { .fd = STDOUT_FILENO };

	return poll(&output, 1, 0) > 0;
}

static void supervisor_note_daemon_end(struct supervisor *supervisor, size_t index, int status)
{
	supervisor->daemons.pids[index] = 0;
	if (!supervisor->stopping || status != 0)
		child_report(daemons[index].program, status);

	/* In `dgramctl session ... | head`, the command would otherwise print into a full port. */
	if (daemons[index].prints && supervisor->command > 0 && output_is_closed())
		kill(supervisor->command, SIGPIPE);
}

static void supervisor_reap(struct supervisor *supervisor)
{
	int status;

	for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
		if (pid == supervisor->command) {
			supervisor->command = 0;
			supervisor->status = child_exit_code(status);
		}
		for (size_t i = 0; i < supervisor->daemons.count; i++)
			if (pid == supervisor->daemons.pids[i])
				supervisor_note_daemon_end(supervisor, i, status);
	}
}

/* Waits for one signal and handles it. The end of a child or of the front sends SIGCHLD. */
static void supervisor_wait(struct supervisor *supervisor, uint64_t deadline)
{
	siginfo_t info;
	int number = signal_await(&supervisor->session->supervision.awaited, &info, deadline);

	if (number != 0 && number != SIGCHLD) {
		bool delivered = info.si_code == SI_KERNEL ||
		                 (info.si_code == SI_QUEUE && info.si_int == SIGNAL_DELIVERED);

		if (supervisor->command > 0 && !delivered)
			kill(supervisor->command, number);
		if (supervisor->command == 0 || number == SIGTERM)
			supervisor->stop_signal = number;
	}
	supervisor_reap(supervisor);
}

static bool supervisor_must_stop(const struct supervisor *supervisor)
{
	return supervisor->stop_signal != 0 || supervisor_is_orphan(supervisor);
}

static bool supervisor_start_daemon(struct supervisor *supervisor, size_t index)
{
	uint64_t deadline = deadline_after(SESSION_START_MS);
	pid_t pid = daemon_start(&daemons[index], supervisor->session);

	supervisor->daemons.pids[index] = MAX(pid, 0);
	while (supervisor->daemons.pids[index] > 0 && !supervisor_must_stop(supervisor)) {
		if (daemon_is_ready(&daemons[index], supervisor->session))
			return true;
		if (deadline_left(deadline) == 0) {
			log_line("%s was not ready after %d seconds", daemons[index].program,
			         SESSION_START_MS / 1000);
			break;
		}
		supervisor_wait(supervisor, deadline_after(READY_CHECK_MS));
	}
	return false;
}

static void supervisor_stop_daemon(struct supervisor *supervisor, size_t index)
{
	const pid_t *pid = &supervisor->daemons.pids[index];

	if (*pid == 0)
		return;
	kill(*pid, SIGCONT);
	kill(*pid, SIGTERM);
	supervisor_reap(supervisor);

	/* The console waits only for the reader of stdout, and a pager may take its time. */
	while (*pid > 0 && daemons[index].prints && !supervisor_must_stop(supervisor))
		supervisor_wait(supervisor, NEVER);

	uint64_t deadline = deadline_after(SESSION_STOP_MS);

	while (*pid > 0 && deadline_left(deadline) > 0)
		supervisor_wait(supervisor, deadline);
	if (*pid > 0) {
		kill(*pid, SIGKILL);
		log_line("%s did not stop within %d seconds, so it is killed",
		         daemons[index].program, SESSION_STOP_MS / 1000);
		waitpid(*pid, NULL, 0);
		supervisor->daemons.pids[index] = 0;
	}
}

static noreturn void command_exec(const struct supervisor *supervisor)
{
	if (setenv("DGRAM_SOCKET", supervisor->session->socket, true) == 0 &&
	    sigprocmask(SIG_SETMASK, &supervisor->session->supervision.inherited, NULL) == 0)
		child_exec(supervisor->session->command);
	log_line("cannot prepare '%s': %s", supervisor->session->command[0], strerror(errno));
	_exit(EXIT_CANNOT_RUN);
}

static int supervisor_run_command(struct supervisor *supervisor)
{
	for (size_t i = 0; i < supervisor->daemons.count; i++)
		if (!supervisor_start_daemon(supervisor, i))
			return supervisor->stop_signal ? EXIT_SIGNAL_BASE + supervisor->stop_signal
			                               : EXIT_FAILURE;

	/* The command inherits the group. Besides, a group's leader cannot leave its session. */
	if (supervisor->group != 0 && setpgid(0, supervisor->group) < 0) {
		log_line("cannot prepare '%s': %s", supervisor->session->command[0],
		         strerror(errno));
		return EXIT_CANNOT_RUN;
	}

	pid_t pid = supervision_fork_command(SIGTERM);

	if (pid < 0)
		return EXIT_FAILURE;
	if (pid == 0)
		command_exec(supervisor);
	supervisor->command = pid;
	while (supervisor->command > 0 && !supervisor_is_orphan(supervisor))
		supervisor_wait(supervisor, NEVER);
	return supervisor->status;
}

int supervisor_run(const struct session *session)
{
	struct supervisor supervisor = {
		.session = session,
		.group = getpgrp(),
		.daemons.count = daemons_wanted(session),
		.status = EXIT_FAILURE,
	};

	supervision_enter_child("dgram-keeper");
	/* Leaves the group while the daemons start, if the group has a number to rejoin it by. */
	if (supervisor.group != 0)
		setpgid(0, 0);

	int status = supervisor_run_command(&supervisor);

	supervisor.command = 0; /* children_end() ends it if it still runs */
	supervisor.stopping = true;
	children_end(&supervisor.daemons);
	for (size_t i = supervisor.daemons.count; i-- > 0;)
		supervisor_stop_daemon(&supervisor, i);
	if (!proc_is_ours())
		children_end(NULL); /* any that the daemons hid from the first search */
	return status;
}
