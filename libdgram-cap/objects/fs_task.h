/*
 * The task behind each method of an fs_op that takes a path. It walks to the object that the path
 * names, calls that object or its directory, and answers with the method's own tag.
 */
#pragma once

#include "libdgram-cap/objects/fs_op.h"
#include "libdgram-cap/objects/walk.h"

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

INTERNAL int fs_task_start(dgram_cap *fs_op, const struct call *call, const char *path,
                           unsigned flags, int (*arrived)(struct walk *walk), const char *success);

/* As task_new(), for a struct that starts with an fs_task. */
INTERNAL void *fs_task_new(dgram_cap *fs_op, const struct call *call, size_t size);

/* Walks another path for the same task. */
INTERNAL int fs_task_walk(struct walk *walk, const char *path, unsigned flags,
                          int (*arrived)(struct walk *walk));

/* The last step of a task whose answer is only its `success` tag. */
INTERNAL int fs_task_done(struct task *task, const struct dgram_cap_message *answer);

static inline const struct fields *fs_task_fields(const struct walk *walk)
{
	return &walk->task.call.fields;
}
