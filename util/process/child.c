#include "util/process/child.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/cleanup.h"
#include "util/process/signals.h"
#include "util/program/log.h"

#define DEFAULT_PATH "/bin:/usr/bin" /* as in execvp(3) */

pid_t child_fork(int death_signal)
{
	pid_t parent = getpid();
	pid_t pid = fork();

	if (pid < 0)
		log_line("cannot start a process: %s", strerror(errno));
	if (pid == 0 && (prctl(PR_SET_PDEATHSIG, death_signal) < 0 || getppid() != parent))
		_exit(EXIT_FAILURE);
	return pid;
}

bool child_export(const char *name, uint64_t number)
{
	char text[sizeof("18446744073709551615")];

	snprintf(text, sizeof(text), "%" PRIu64, number);
	return setenv(name, text, true) == 0;
}

int child_cannot_run(const char *program)
{
	int error = errno;

	log_line("cannot run '%s': %s", program, strerror(error));
	return error == ENOENT ? EXIT_NO_SUCH_COMMAND : EXIT_CANNOT_RUN;
}

void child_exec(char *const *command)
{
	execvp(command[0], command);
	_exit(child_cannot_run(command[0]));
}

static char *program_try(const char *path)
{
	struct stat file;

	if (stat(path, &file) < 0 || access(path, X_OK) < 0)
		return NULL;
	if (S_ISREG(file.st_mode))
		return strdup(path);
	errno = EACCES;
	return NULL;
}

static char *program_search(const char *program)
{
	const char *next = getenv("PATH");

	for (next = next ? next : DEFAULT_PATH;; next++) {
		int length = (int)strcspn(next, ":");
		char path[PATH_MAX];

		snprintf(path, sizeof(path), "%.*s%s%s", length, next, length > 0 ? "/" : "",
		         program);

		char *found = program_try(path);

		next += length;
		errno = ENOENT;
		if (found || *next == '\0')
			return found;
	}
}

char *child_find(const char *program)
{
	return strchr(program, '/') ? program_try(program) : program_search(program);
}

int child_check(const char *program)
{
	AUTO_FREE char *found = child_find(program);

	return found ? 0 : child_cannot_run(program);
}

int child_exit_code(int status)
{
	return WIFSIGNALED(status) ? EXIT_SIGNAL_BASE + WTERMSIG(status) : WEXITSTATUS(status);
}

void child_report(const char *program, int status)
{
	if (WIFSIGNALED(status))
		log_line("%s was ended by signal %d (%s)", program, WTERMSIG(status),
		         strsignal(WTERMSIG(status)));
	else
		log_line("%s exited with code %d", program, WEXITSTATUS(status));
}

/*
 * A shell leaves its loop, and systemd calls a stop clean, only if the program dies of the signal
 * that was sent. A signal that is still pending kills the program when it is unblocked.
 */
int child_end_alike(int code, const sigset_t *received)
{
	int number = code - EXIT_SIGNAL_BASE;

	if (number > 0 && sigismember(SIGNALS(STOP_SIGNALS), number) == 1) {
		if (sigismember(received, number))
			raise(number);
		sigprocmask(SIG_UNBLOCK, SIGNALS(number), NULL);
	}
	return code;
}
