/* The arguments of Exeo, read from their tree into the form in which a child needs them. */
#pragma once

#include "libdgram-cap/core/tree.h"

#define EXEC_FDS_MAX 256 /* a program's descriptors have numbers below this */
#define EXEC_ADDED_VARIABLES 2

/* The strings are copies. The descriptors and `root` are borrowed from the request. */
struct exec_args {
	char **argv;
	char **envp; /* without PLASH_COMM_FD and PLASH_CAPS, and with room for them */
	size_t variable_count;
	int fds[EXEC_FDS_MAX + 1]; /* by number, or -1; one at least is free */
	dgram_cap *root;
	char *cwd; /* or NULL */
	bool sets_group;
	pid_t group;
};

/* Returns 0, -EBADMSG, -E2BIG or -ENOMEM. Call exec_args_clear() even after a failure. */
INTERNAL int exec_args_read(struct exec_args *args, const struct fields *fields);
INTERNAL void exec_args_clear(struct exec_args *args);
