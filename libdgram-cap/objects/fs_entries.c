#include "libdgram-cap/objects/fs_entries.h"

#include "libdgram-cap/objects/fs_task.h"

#define WALK_NEW_ENTRY (WALK_ENTRY | WALK_MISSING)

/* Returns 0 if the walk ended at an unused name with no slash after it, or else -errno. */
static int entry_check_free(const struct walk *walk)
{
	if (walk->found)
		return -EEXIST;
	return walk->slash ? -ENOENT : 0;
}

static int fs_mkdir_arrived(struct walk *walk)
{
	if (walk->found)
		return -EEXIST;
	return task_call(&walk->task, fs_task_done, walk->place->directory, "Omkd", "is",
	                 fs_task_fields(walk)->numbers[0], walk->leaf);
}

int fs_mkdir(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_NEW_ENTRY, fs_mkdir_arrived,
	                     "RMkd");
}

static int fs_symlink_arrived(struct walk *walk)
{
	int result = entry_check_free(walk);

	if (result < 0)
		return result;
	return task_call(&walk->task, fs_task_done, walk->place->directory, "Osym", "cs",
	                 walk->leaf, fs_task_fields(walk)->text);
}

int fs_symlink(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.counted, WALK_NEW_ENTRY, fs_symlink_arrived,
	                     "RSym");
}

static int fs_bind_arrived(struct walk *walk)
{
	int result = walk->found ? -EADDRINUSE : entry_check_free(walk);

	if (result < 0)
		return result;
	return task_call(&walk->task, fs_task_done, walk->place->directory, "Obnd", "sd",
	                 walk->leaf, fs_task_fields(walk)->fds[0]);
}

int fs_bind(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_NEW_ENTRY, fs_bind_arrived,
	                     "RFbd");
}

static int fs_unlink_arrived(struct walk *walk)
{
	if (walk->type == TYPE_DIRECTORY)
		return -EISDIR;
	return task_call(&walk->task, fs_task_done, walk->place->directory, "Ounl", "s",
	                 walk->leaf);
}

int fs_unlink(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_ENTRY, fs_unlink_arrived, "RUnl");
}

static int fs_rmdir_arrived(struct walk *walk)
{
	if (!*walk->leaf)
		return -EBUSY;
	return task_call(&walk->task, fs_task_done, walk->place->directory, "Ormd", "s",
	                 walk->leaf);
}

int fs_rmdir(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_ENTRY, fs_rmdir_arrived, "RRmd");
}

static int fs_move_arrived(struct walk *walk)
{
	const struct fs_task *fs_task = (struct fs_task *)walk;
	bool link = call_is(&walk->task.call, "Link");
	int result = link ? entry_check_free(walk) : 0;

	if (result < 0)
		return result;
	if (!*walk->leaf)
		return -EBUSY;
	if (walk->slash && fs_task->old_type != TYPE_DIRECTORY)
		return -ENOTDIR;
	return task_call(&walk->task, fs_task_done, fs_task->old_directory, link ? "Olnk" : "Ornm",
	                 "cso", fs_task->old_leaf, walk->leaf, walk->place->directory);
}

static int fs_move_old_arrived(struct walk *walk)
{
	struct fs_task *fs_task = (struct fs_task *)walk;

	if (!*walk->leaf)
		return call_is(&walk->task.call, "Link") ? -EPERM : -EBUSY;
	fs_task->old_directory = dgram_cap_ref(walk->place->directory);
	fs_task->old_type = walk->type;
	memcpy(fs_task->old_leaf, walk->leaf, sizeof(fs_task->old_leaf));
	return fs_task_walk(walk, fs_task_fields(walk)->counted, WALK_NEW_ENTRY, fs_move_arrived);
}

int fs_rename(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_ENTRY, fs_move_old_arrived,
	                     "RRnm");
}

int fs_link(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_ENTRY, fs_move_old_arrived,
	                     "RLnk");
}
