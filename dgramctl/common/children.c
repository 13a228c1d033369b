#include "dgramctl/common/children.h"

#include <dirent.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/macros.h"
#include "util/process/proc.h"
#include "util/process/signals.h"
#include "util/program/log.h"
#include "util/program/parse.h"

#define LOOK_AGAIN_MS 100 /* since no signal announces an adopted child */
#define PID_LIMIT 4194304 /* no setting of the kernel allows a pid as high */
#define PID_GAP 32768     /* how far beyond a child a probe looks for the next */
#define ANY_SESSION (-1)

/* Trying every pid takes up to seconds, so a probe can end PID_GAP pids after a child. */
enum probe_end {
	PROBE_TO_LIMIT,       /* finds every wanted child */
	PROBE_PAST_WANTED,    /* finds a wanted child if there is any */
	PROBE_PAST_ANY_CHILD, /* the same, unless some child is not wanted */
};

struct search {
	const struct children *spared;
	pid_t session; /* only children in this session are wanted */
	enum probe_end probe_end;
};

static bool children_include(const struct children *children, pid_t pid)
{
	for (size_t i = 0; children && i < children->count; i++)
		if (children->pids[i] == pid)
			return true;
	return false;
}

static bool child_exists(idtype_t type, pid_t pid)
{
	return waitid(type, (id_t)pid, &(siginfo_t){ 0 }, WEXITED | WNOHANG | WNOWAIT) == 0;
}

/* Adds a child to `found` if the search wants it, and returns whether it does. */
static bool search_offer(const struct search *search, pid_t child, struct children *found)
{
	if (children_include(search->spared, child) ||
	    (search->session != ANY_SESSION && getsid(child) != search->session))
		return false;
	if (found->count < CHILDREN_MAX)
		found->pids[found->count++] = child;
	return true;
}

/*
 * Tries the pids that /proc lists, and returns whether any was a child. With "hidepid", /proc omits
 * a child that is set-id. /proc/PID/task/PID/children would be quicker, but some kernels lack it.
 */
static bool search_proc(const struct search *search, struct children *found)
{
	DIR *directory = proc_is_ours() ? opendir("/proc") : NULL;
	bool any = false;
	uint64_t pid;

	if (!directory)
		return false;
	for (const struct dirent *entry; (entry = readdir(directory));) {
		if (parse_unsigned(entry->d_name, 1, PID_LIMIT, &pid) == 0 &&
		    child_exists(P_PID, (pid_t)pid)) {
			search_offer(search, (pid_t)pid, found);
			any = true;
		}
	}
	closedir(directory);
	return any;
}

/* Tries a pid, and returns whether it is a child after which the probe may end. */
static bool search_try(const struct search *search, pid_t pid, struct children *found)
{
	if (!child_exists(P_PID, pid))
		return false;

	bool wanted = search_offer(search, pid, found);

	return search->probe_end == PROBE_PAST_ANY_CHILD ||
	       (search->probe_end == PROBE_PAST_WANTED && wanted);
}

/* Tries pids upward from ours, and in step from 1, since the kernel's numbering wraps around. */
static void search_probe(const struct search *search, struct children *found)
{
	pid_t self = getpid();

	for (pid_t step = 1, end = PID_LIMIT; step < end; step++) {
		bool above = self + step < PID_LIMIT && search_try(search, self + step, found);
		bool below = step < self && search_try(search, step, found);

		if (above || below)
			end = MIN(step + PID_GAP, PID_LIMIT);
	}
}

static struct children search_run(const struct search *search)
{
	struct children found = { 0 };

	if (child_exists(P_ALL, 0) && !search_proc(search, &found))
		search_probe(search, &found);
	return found;
}

struct children children_list(void)
{
	return search_run(&(struct search){ NULL, ANY_SESSION, PROBE_TO_LIMIT });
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
static bool children_end_by(int number, const struct children *spared, pid_t session)
{
	const struct search search = { spared, session, PROBE_PAST_ANY_CHILD };
	uint64_t deadline = deadline_after(CHILDREN_END_MS);

	do {
		struct children found = search_run(&search), signalled = { 0 };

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

static void children_kill_in(const struct children *spared, pid_t session)
{
	const struct search search = { spared, session, PROBE_PAST_WANTED };

	for (struct children found; (found = search_run(&search)).count > 0;) {
		bool reaped = false;

		for (size_t i = 0; i < found.count; i++) {
			kill(found.pids[i], SIGKILL);
			reaped |= waitpid(found.pids[i], NULL, WNOHANG) > 0;
		}
		if (!reaped)
			signal_await(SIGNALS(SIGCHLD), NULL, deadline_after(LOOK_AGAIN_MS));
	}
}

void children_end(const struct children *spared)
{
	if (!children_end_by(SIGTERM, spared, ANY_SESSION) &&
	    !children_end_by(SIGKILL, spared, ANY_SESSION))
		log_line("some processes that the command started would not end");
}

void children_kill(const struct children *spared)
{
	children_kill_in(spared, ANY_SESSION);
}

void children_end_session(pid_t session)
{
	children_end_by(SIGTERM, NULL, session);
	children_kill_in(NULL, session);
}
