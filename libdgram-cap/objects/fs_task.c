#include "libdgram-cap/objects/fs_task.h"

static void fs_task_release(dgram_cap *self)
{
	struct fs_task *fs_task = (struct fs_task *)self;

	walk_release(self);
	object_unref(&fs_task->fs->object);
	object_unref(fs_task->old_directory);
}

int fs_task_walk(struct walk *walk, const char *path, unsigned flags,
                 int (*arrived)(struct walk *walk))
{
	const struct fs_op *fs = ((struct fs_task *)walk)->fs;

	return walk_start(walk, fs->root, fs->cwd, path, flags, arrived);
}

void *fs_task_new(dgram_cap *fs_op, const struct call *call, size_t size)
{
	static const struct kind kind = { .release = fs_task_release };
	struct fs_task *fs_task = task_new(call, &kind, size);

	if (fs_task)
		fs_task->fs = (struct fs_op *)dgram_cap_ref(fs_op);
	return fs_task;
}

int fs_task_start(dgram_cap *fs_op, const struct call *call, const char *path, unsigned flags,
                  int (*arrived)(struct walk *walk), const char *success)
{
	AUTO_UNREF dgram_cap *task = fs_task_new(fs_op, call, sizeof(struct fs_task));
	struct fs_task *fs_task = (struct fs_task *)task;

	if (!fs_task)
		return -errno;
	fs_task->success = success;
	return fs_task_walk(&fs_task->walk, path, flags, arrived);
}

int fs_task_done(struct task *task, const struct dgram_cap_message *answer)
{
	struct fields fields;
	int result = task_read(&fields, answer, "");

	return result < 0 ? result
	                  : call_answer(&task->call, ((struct fs_task *)task)->success, "");
}
