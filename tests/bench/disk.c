/*
 * Job queues keep their files on a disk, and not in the testbed, which is usually on tmpfs. One
 * private folder there lasts for all the rounds, and has a folder for each work.
 */
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "tests/bench/bench.h"
#include "util/cleanup.h"

char *job_folder;

static char *root; /* NULL until a work needs it */

bool folder_is_tmpfs(const char *path)
{
	struct statfs system;

	return statfs(path, &system) == 0 && system.f_type == TMPFS_MAGIC;
}

static void disk_open(void)
{
	AUTO_FREE char *parent = realpath(settings.disk, NULL);

	if (!parent || asprintf(&root, "%s/dgram-XXXXXX", parent) < 0 || !mkdtemp(root))
		testbed_fail("cannot make a folder in %s: %s; see --disk", settings.disk,
		             strerror(errno));
}

void disk_prepare(const struct work *work)
{
	if (!root)
		disk_open();
	free(job_folder);
	MUST(asprintf(&job_folder, "%s/%s", root, work->name));
	if (work->shared)
		testbed_remove(job_folder);

	/* The sync keeps the cost of that removal out of the run. */
	AUTO_CLOSE int fd = open(root, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if ((mkdir(job_folder, 0700) < 0 && errno != EEXIST) || fsync(fd) < 0) {
		int error = errno;

		disk_close();
		testbed_fail("cannot make %s: %s", job_folder, strerror(error));
	}
}

void disk_close(void)
{
	if (root)
		testbed_remove(root);
}
