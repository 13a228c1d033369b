/*
 * An fs_op: the system calls that take paths, over a root directory object.
 *
 * A method starts a job, which walks to the object that its path names, asks that object or its
 * directory to act, and passes the outcome on under the method's own tag.
 */
#pragma once

#include "libdgram-cap/objects/walk.h"

struct fs_op {
	dgram_cap object;
	struct stack *root;
	struct stack *cwd; /* NULL while it is unset */
};

struct fs_task {
	struct walk walk;
	struct fs_op *fs;
	const char *success; /* the tag of its answer */
	bool retried;

	/* The old path of Renm and Link, while the new one is walked. */
	dgram_cap *old_directory;
	char old_leaf[NAME_MAX + 1];
	enum object_type old_type;
};

/* With no working directory. Returns NULL and errno if it fails. */
INTERNAL dgram_cap *fs_op_new(dgram_cap *root);

INTERNAL int fs_task_start(dgram_cap *fs_op, const struct call *call, const char *path,
                           unsigned flags, int (*arrived)(struct walk *walk), const char *success);

/* Walks another path for the same job. */
INTERNAL int fs_task_walk(struct walk *walk, const char *path, unsigned flags,
                          int (*arrived)(struct walk *walk));

/* The last step of a job whose answer is only its tag. */
INTERNAL int fs_task_done(struct task *task, const struct dgram_cap_message *answer);

static inline const struct fields *fs_task_fields(const struct walk *walk)
{
	return &walk->task.call.fields;
}

/* fs_files.c: methods on what exists. */
INTERNAL int fs_access(dgram_cap *self, const struct call *call);
INTERNAL int fs_chmod(dgram_cap *self, const struct call *call);
INTERNAL int fs_connect(dgram_cap *self, const struct call *call);
INTERNAL int fs_list(dgram_cap *self, const struct call *call);
INTERNAL int fs_open(dgram_cap *self, const struct call *call);
INTERNAL int fs_readlink(dgram_cap *self, const struct call *call);
INTERNAL int fs_stat(dgram_cap *self, const struct call *call);
INTERNAL int fs_utimes(dgram_cap *self, const struct call *call);

/* fs_entries.c: methods that add and remove names. */
INTERNAL int fs_bind(dgram_cap *self, const struct call *call);
INTERNAL int fs_link(dgram_cap *self, const struct call *call);
INTERNAL int fs_mkdir(dgram_cap *self, const struct call *call);
INTERNAL int fs_rename(dgram_cap *self, const struct call *call);
INTERNAL int fs_rmdir(dgram_cap *self, const struct call *call);
INTERNAL int fs_symlink(dgram_cap *self, const struct call *call);
INTERNAL int fs_unlink(dgram_cap *self, const struct call *call);

INTERNAL int fs_exec(dgram_cap *self, const struct call *call);
