/* What /proc says about other processes. */
#pragma once

#include <stddef.h>
#include <sys/types.h>

struct process_info {
	pid_t parent;
	char name[64]; /* any bytes that the process chose */
};

/* Returns 0 or -errno. */
int process_inspect(pid_t pid, struct process_info *info);

/* Stores up to `room` children of this process, zombies too, and returns how many. */
size_t process_list_children(pid_t *children, size_t room);
