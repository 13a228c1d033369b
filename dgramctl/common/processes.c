#include "dgramctl/common/processes.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "util/cleanup.h"
#include "util/program/io.h"

int process_inspect(pid_t pid, struct process_info *info)
{
	char path[sizeof("/proc/-2147483648/stat")];
	char line[256] = "";

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);

	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t size = fd < 0 ? -errno : io_read(fd, line, sizeof(line) - 1);

	if (size < 0)
		return (int)size;

	/* The line starts "PID (NAME) STATE PARENT", and the name may hold brackets itself. */
	const char *opening = strchr(line, '(');
	const char *closing = strrchr(line, ')');

	if (!opening || !closing || strlen(closing) < sizeof(") S "))
		return -EBADMSG;
	snprintf(info->name, sizeof(info->name), "%.*s", (int)(closing - opening - 1), opening + 1);
	info->parent = (pid_t)strtol(closing + strlen(") S "), NULL, 10);
	return 0;
}
