/* The keeper of a session. See session.h. */
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/wait.h>

#include "dgramctl/session/daemons.h"
#include "dgramctl/verb.h"
#include "util/clock.h"
#include "util/process/child.h"
#include "util/process/signals.h"
#include "util/program/log.h"

#define READY_CHECK_MS 2

struct keeper {
	const struct session *session;
	pid_t group;             /* the front's; 0 if it belongs to an outer PID namespace */
	struct children daemons; /* in the order of the table; 0 for one that is not running */
	pid_t command;           /* likewise */
	int status;              /* the command's exit code */
	int interruption;        /* the last signal that asked the session to end */
	bool stopping;
};

static bool keeper_is_orphan(const struct keeper *keeper)
{
	return wrapper_is_orphan(&keeper->session->wrapper);
}

static bool output_is_closed(void)
{
	struct pollfd output = { .fd = STDOUT_FILENO };

	return poll(&output, 1, 0) > 0;
}

static void keeper_note_daemon_end(struct keeper *keeper, size_t index, int status)
{
	keeper->daemons.pids[index] = 0;
	if (!keeper->stopping || status != 0)
		child_report(daemons[index].program, status);

	/* In `dgramctl session ... | head`, the command would otherwise print into a full port. */
	if (daemons[index].prints && keeper->command > 0 && output_is_closed())
		kill(keeper->command, SIGPIPE);
}

static void keeper_reap(struct keeper *keeper)
{
	int status;

	for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
		if (pid == keeper->command) {
			keeper->command = 0;
			keeper->status = child_exit_code(status);
		}
		for (size_t i = 0; i < keeper->daemons.count; i++)
			if (pid == keeper->daemons.pids[i])
				keeper_note_daemon_end(keeper, i, status);
	}
}

/* Waits for one signal, the end of a child or of the front included, and deals with it. */
static void keeper_wait(struct keeper *keeper, uint64_t deadline)
{
	siginfo_t info;
	int number = signal_await(&keeper->session->wrapper.awaited, &info, deadline);

	if (number != 0 && number != SIGCHLD) {
		bool delivered = info.si_code == SI_KERNEL ||
		                 (info.si_code == SI_QUEUE && info.si_int == SIGNAL_DELIVERED);

		if (keeper->command > 0 && !delivered)
			kill(keeper->command, number);
		if (keeper->command == 0 || number == SIGTERM)
			keeper->interruption = number;
	}
	keeper_reap(keeper);
}

static bool keeper_is_hurried(const struct keeper *keeper)
{
	return keeper->interruption != 0 || keeper_is_orphan(keeper);
}

static bool keeper_start_daemon(struct keeper *keeper, size_t index)
{
	uint64_t deadline = deadline_after(SESSION_START_MS);
	pid_t pid = daemon_start(&daemons[index], keeper->session);

	keeper->daemons.pids[index] = MAX(pid, 0);
	while (keeper->daemons.pids[index] > 0 && !keeper_is_hurried(keeper)) {
		if (daemon_is_ready(&daemons[index], keeper->session))
			return true;
		if (deadline_left(deadline) == 0) {
			log_line("%s was not ready after %d seconds", daemons[index].program,
			         SESSION_START_MS / 1000);
			break;
		}
		keeper_wait(keeper, deadline_after(READY_CHECK_MS));
	}
	return false;
}

static void keeper_stop_daemon(struct keeper *keeper, size_t index)
{
	const pid_t *pid = &keeper->daemons.pids[index];

	if (*pid == 0)
		return;
	kill(*pid, SIGCONT);
	kill(*pid, SIGTERM);
	keeper_reap(keeper);

	/* Only the reader of stdout can hold up the console, and a pager may take its time. */
	while (*pid > 0 && daemons[index].prints && !keeper_is_hurried(keeper))
		keeper_wait(keeper, NEVER);

	uint64_t deadline = deadline_after(SESSION_STOP_MS);

	while (*pid > 0 && deadline_left(deadline) > 0)
		keeper_wait(keeper, deadline);
	if (*pid > 0) {
		log_line("%s did not stop within %d seconds, so it is killed",
		         daemons[index].program, SESSION_STOP_MS / 1000);
		kill(*pid, SIGKILL);
		waitpid(*pid, NULL, 0);
		keeper->daemons.pids[index] = 0;
	}
}

static noreturn void command_exec(const struct keeper *keeper)
{
	if ((keeper->group == 0 || setpgid(0, keeper->group) == 0) &&
	    setenv("DGRAM_SOCKET", keeper->session->socket, true) == 0 &&
	    sigprocmask(SIG_SETMASK, &keeper->session->wrapper.inherited, NULL) == 0)
		child_exec(keeper->session->command);
	log_line("cannot prepare '%s': %s", keeper->session->command[0], strerror(errno));
	_exit(EXIT_CANNOT_RUN);
}

static int keeper_run_command(struct keeper *keeper)
{
	for (size_t i = 0; i < keeper->daemons.count; i++)
		if (!keeper_start_daemon(keeper, i))
			return keeper->interruption ? EXIT_SIGNAL_BASE + keeper->interruption
			                            : EXIT_FAILURE;

	pid_t pid = child_fork(SIGTERM);

	if (pid < 0)
		return EXIT_FAILURE;
	if (pid == 0)
		command_exec(keeper);
	keeper->command = pid;
	while (keeper->command > 0 && !keeper_is_orphan(keeper))
		keeper_wait(keeper, NEVER);
	return keeper->status;
}

int keeper_run(const struct session *session)
{
	struct keeper keeper = {
		.session = session,
		.group = getpgrp(),
		.daemons.count = daemons_wanted(session),
		.status = EXIT_FAILURE,
	};

	wrapper_become_second("dgram-keeper");
	/* A group without a number could not be rejoined by the command. */
	if (keeper.group != 0)
		setpgid(0, 0);

	int status = keeper_run_command(&keeper);

	keeper.command = 0; /* if it still runs, it is ended with the rest */
	keeper.stopping = true;
	children_end(&keeper.daemons);
	for (size_t i = keeper.daemons.count; i-- > 0;)
		keeper_stop_daemon(&keeper, i);
	return status;
}
