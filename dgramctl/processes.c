#include "dgramctl/processes.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "support/io.h"
#include "support/parse.h"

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

/* /proc/PID/task/PID/children would be quicker, but not every kernel has it. */
size_t process_list_children(pid_t *children, size_t room)
{
	DIR *directory = opendir("/proc");
	pid_t self = getpid();
	size_t count = 0;

	if (!directory)
		return 0;
	for (const struct dirent *entry; count < room && (entry = readdir(directory));) {
		struct process_info info = { 0 };
		uint64_t pid;

		if (parse_unsigned(entry->d_name, 1, INT_MAX, &pid) == 0 &&
		    process_inspect((pid_t)pid, &info) == 0 && info.parent == self)
			children[count++] = (pid_t)pid;
	}
	closedir(directory);
	return count;
}
