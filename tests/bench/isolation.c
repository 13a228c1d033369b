/*
 * The brokerless peers use names and limits that belong to the whole machine. Each of their runs
 * gets its own: an IPC namespace, and an empty /dev/shm and /tmp. All that ends with the run.
 */
#include <sched.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/bench/bench.h"

#define NAMESPACES (CLONE_NEWIPC | CLONE_NEWNS)

/* Root in a container may be refused too, so a child tries it. */
bool isolation_possible(void)
{
	pid_t child = (pid_t)MUST(fork());
	int status;

	if (child == 0)
		_exit(unshare(NAMESPACES) < 0);
	MUST(waitpid(child, &status, 0));
	return status == 0;
}

void isolation_enter(void)
{
	MUST(unshare(NAMESPACES));
	MUST(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	MUST(mount("tmpfs", "/dev/shm", "tmpfs", 0, NULL));
	MUST(mount("tmpfs", "/tmp", "tmpfs", 0, NULL));
	MUST(setenv("TMPDIR", "/tmp", true)); /* the usual one may be hidden now */
}
