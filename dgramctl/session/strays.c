#include "dgramctl/session/strays.h"

#include <sys/wait.h>

#include "base/clock.h"
#include "base/macros.h"
#include "dgramctl/processes.h"
#include "dgramctl/session/session.h"
#include "support/child.h"
#include "support/log.h"

#define ROUND_SIZE 1024 /* children ended at a time */

static bool pid_is_among(pid_t pid, const pid_t *pids, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (pids[i] == pid)
			return true;
	return false;
}

static bool stray_reap(pid_t pid, uint64_t deadline)
{
	sigset_t ended;

	sigemptyset(&ended);
	sigaddset(&ended, SIGCHLD);
	while (waitpid(pid, NULL, WNOHANG) == 0) {
		if (deadline_left(deadline) == 0)
			return false;
		signal_await(&ended, NULL, deadline);
	}
	return true;
}

/* Signals one generation after another, and returns whether all had ended in time. */
static bool strays_end_by(int number, const pid_t *spared, size_t spared_count)
{
	uint64_t deadline = deadline_after(SESSION_STRAY_MS);
	pid_t children[ROUND_SIZE];
	size_t signalled;

	do {
		size_t count = process_list_children(children, ARRAY_SIZE(children));

		/* A child's pid cannot be reused before we reap it, so these reach no stranger. */
		signalled = 0;
		for (size_t i = 0; i < count; i++) {
			pid_t child = children[i];

			if (!pid_is_among(child, spared, spared_count) &&
			    kill(child, SIGCONT) == 0 && kill(child, number) == 0)
				children[signalled++] = child;
		}
		for (size_t i = 0; i < signalled; i++)
			if (!stray_reap(children[i], deadline))
				return false;
	} while (signalled > 0 && deadline_left(deadline) > 0);
	return signalled == 0;
}

void strays_end(const pid_t *spared, size_t spared_count)
{
	if (!strays_end_by(SIGTERM, spared, spared_count) &&
	    !strays_end_by(SIGKILL, spared, spared_count))
		log_line("some processes that the command started would not end");
}
