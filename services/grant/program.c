/* Finding the command outside the sandbox, so that its file can be shown inside. */
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "services/grant/grant.h"

static char *program_resolve(const char *path)
{
	struct stat status;

	if (access(path, X_OK) < 0 || stat(path, &status) < 0)
		return NULL;
	if (S_ISREG(status.st_mode))
		return realpath(path, NULL);
	errno = EACCES;
	return NULL;
}

char *program_find(const char *name)
{
	if (strchr(name, '/'))
		return program_resolve(name);

	const char *search = getenv("PATH");
	AUTO_FREE char *directories = strdup(search ? search : SANDBOX_SEARCH_PATH);
	char *found = NULL, path[PATH_MAX];

	for (char *rest = directories, *next; !found && (next = strsep(&rest, ":"));) {
		snprintf(path, sizeof(path), "%s/%s", *next ? next : ".", name);
		found = program_resolve(path);
	}
	errno = ENOENT;
	return found;
}
