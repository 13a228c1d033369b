#include "libdgram-cap/objects/script.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define BLANKS " \t"

static int script_split(struct script *script)
{
	char *end = script->line + strcspn(script->line, "\n");

	if (end == script->line + SCRIPT_LINE_MAX)
		return -ENOEXEC;
	while (strchr(BLANKS, end[-1]))
		end--;
	*end = '\0';

	char *name = script->line + strlen("#!");

	name += strspn(name, BLANKS);
	end = name + strcspn(name, BLANKS);
	script->interpreter = name;
	script->argument = end + strspn(end, BLANKS);
	*end = '\0';
	return *name ? 1 : -ENOEXEC;
}

int script_read(struct script *script, int fd)
{
	struct stat status;

	/* A remote object may have sent any descriptor, and reading a device could block. */
	if (fstat(fd, &status) < 0 || !S_ISREG(status.st_mode))
		return -EACCES;

	ssize_t size = pread(fd, script->line, SCRIPT_LINE_MAX, 0);

	if (size < 0)
		return -errno;
	script->line[size] = '\0';
	return strncmp(script->line, "#!", strlen("#!")) == 0 ? script_split(script) : 0;
}
