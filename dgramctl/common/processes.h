/* What /proc says about other processes. */
#pragma once

#include <sys/types.h>

struct process_info {
	pid_t parent;
	char name[64]; /* any bytes that the process chose */
};

/* Returns 0 or -errno. */
int process_inspect(pid_t pid, struct process_info *info);
