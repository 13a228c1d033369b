#include "dgramctl/common/init.h"

#include <sys/wait.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/process/child.h"
#include "util/process/signals.h"

/* Returns the wait status of `verb`. */
static int init_wait(pid_t verb, const sigset_t *awaited)
{
	int status;

	for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) != verb;) {
		siginfo_t info = { 0 };
		int number = pid > 0 ? SIGCHLD : signal_await(awaited, &info, NEVER);
		/* A terminal sends the signal of a key to the whole process group. */
		bool delivered =
			(number == SIGINT || number == SIGQUIT) && info.si_code == SI_KERNEL;

		if (number != SIGCHLD && !delivered)
			kill(verb, number);
	}
	return status;
}

/* The end of pid 1 kills all others, such as a command of serve that has just got SIGTERM. */
static void init_await_others(void)
{
	uint64_t deadline = deadline_after(INIT_END_MS);

	for (pid_t pid; (pid = waitpid(-1, NULL, WNOHANG)) >= 0;)
		if (pid == 0 && signal_await(SIGNALS(SIGCHLD), NULL, deadline) == 0)
			return;
}

void init_fork_if_first(void)
{
	if (getpid() != 1)
		return;

	const sigset_t *awaited =
		SIGNALS(STOP_SIGNALS, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGCHLD);
	sigset_t inherited;

	signals_block_for_waiting(awaited, &inherited);

	pid_t verb = child_fork(SIGKILL);

	/* If there is no room for a second process, the verb can still do its work here. */
	if (verb <= 0) {
		sigprocmask(SIG_SETMASK, &inherited, NULL);
		return;
	}

	int status = init_wait(verb, awaited);

	if (WIFSIGNALED(status))
		init_await_others();
	_exit(child_exit_code(status));
}
