#include "dgramctl/common/children.h"

#include <dirent.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dgramctl/common/processes.h"
#include "util/clock.h"
#include "util/process/signals.h"
#include "util/program/log.h"
#include "util/program/parse.h"

#define LOOK_AGAIN_MS 100 /* since no signal announces an adopted child */

static bool children_include(const struct children *children, pid_t pid)
{
	for (size_t i = 0; children && i < children->count; i++)
		if (children->pids[i] == pid)
			return true;
	return false;
}

/* /proc/PID/task/PID/children would be quicker, but not every kernel has it. */
struct children children_list(const struct children *spared)
{
	bool any = waitid(P_ALL, 0, &(siginfo_t){ 0 }, WEXITED | WNOHANG | WNOWAIT) == 0;
	DIR *directory = any ? opendir("/proc") : NULL;
	struct children children = { 0 };
	pid_t self = getpid();

	if (!directory)
		return children;
	for (const struct dirent *entry;
	     children.count < CHILDREN_MAX && (entry = readdir(directory));) {
		struct process_info info;
		uint64_t pid;

		if (parse_unsigned(entry->d_name, 1, INT_MAX, &pid) == 0 &&
		    process_inspect((pid_t)pid, &info) == 0 && info.parent == self &&
		    !children_include(spared, (pid_t)pid))
			children.pids[children.count++] = (pid_t)pid;
	}
	closedir(directory);
	return children;
}

static bool children_reap(const struct children *children, uint64_t deadline)
{
	for (size_t i = 0; i < children->count; i++) {
		while (waitpid(children->pids[i], NULL, WNOHANG) == 0) {
			if (deadline_left(deadline) == 0)
				return false;
			signal_await(SIGNALS(SIGCHLD), NULL, deadline);
		}
	}
	return true;
}

/* Signals one generation after another, and returns whether all had ended in time. */
static bool children_end_by(int number, const struct children *spared)
{
	uint64_t deadline = deadline_after(CHILDREN_END_MS);

	do {
		struct children found = children_list(spared), signalled = { 0 };

		for (size_t i = 0; i < found.count; i++)
			if (kill(found.pids[i], SIGCONT) == 0 && kill(found.pids[i], number) == 0)
				signalled.pids[signalled.count++] = found.pids[i];
		if (signalled.count == 0)
			return true;
		if (!children_reap(&signalled, deadline))
			return false;
	} while (deadline_left(deadline) > 0);
	return false;
}

void children_end(const struct children *spared)
{
	if (!children_end_by(SIGTERM, spared) && !children_end_by(SIGKILL, spared))
		log_line("some processes that the command started would not end");
}

void children_kill(const struct children *spared)
{
	for (struct children found; (found = children_list(spared)).count > 0;) {
		bool reaped = false;

		for (size_t i = 0; i < found.count; i++) {
			kill(found.pids[i], SIGKILL);
			reaped |= waitpid(found.pids[i], NULL, WNOHANG) > 0;
		}
		if (!reaped)
			signal_await(SIGNALS(SIGCHLD), NULL, deadline_after(LOOK_AGAIN_MS));
	}
}
