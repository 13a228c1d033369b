#include "libdgram-cap/objects/fs_op.h"

#include <dgram/cap_fs.h>

#include "libdgram-cap/conn/connection.h"
#include "libdgram-cap/files/real.h"
#include "libdgram-cap/objects/fs_entries.h"
#include "libdgram-cap/objects/fs_exec.h"
#include "libdgram-cap/objects/fs_files.h"
#include "libdgram-cap/objects/fs_task.h"

static dgram_cap *fs_op_at(struct stack *root, struct stack *cwd);

static int fs_copy(dgram_cap *self, const struct call *call)
{
	const struct fs_op *fs = (struct fs_op *)self;

	return call_answer_new(call, fs_op_at(fs->root, fs->cwd));
}

static int fs_fork(dgram_cap *self, const struct call *call)
{
	const struct fs_op *fs = (struct fs_op *)self;
	AUTO_UNREF dgram_cap *copy = fs_op_at(fs->root, fs->cwd);
	AUTO_CLOSE int socket = copy ? connection_pair(self->loop, &copy, 1, NULL, 0) : -errno;

	return socket < 0 ? socket : call_answer(call, "RFrk", "d", socket);
}

static int fs_get_root(dgram_cap *self, const struct call *call)
{
	return call_answer(call, "Okay", "o", ((struct fs_op *)self)->root->directory);
}

static int fs_get_arrived(struct walk *walk)
{
	if (call_is(&walk->task.call, "Gdir") && walk->type != TYPE_DIRECTORY)
		return -ENOTDIR;
	return call_answer(&walk->task.call, "Okay", "o", walk->found);
}

static int fs_get(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_FOLLOW, fs_get_arrived, "Okay");
}

/*
 * The working directory is the only reference that an object gains after it is made, so only this
 * can form a reference cycle, which would never be freed. To rule that out, the directory may refer
 * only to fs_ops that are older than `fs`.
 */
static int fs_enter(struct fs_op *fs, struct stack *stack, const struct call *call, const char *tag)
{
	if (stack->object.newest_fs_op >= fs->object.serial)
		return -ELOOP;
	stack_assign(&fs->cwd, stack);
	return call_answer(call, tag, "");
}

static int fs_chdir_arrived(struct walk *walk)
{
	AUTO_UNREF dgram_cap *stack = (dgram_cap *)walk_stack(walk);

	if (!stack)
		return -errno;
	return fs_enter(((struct fs_task *)walk)->fs, stack_of(stack), &walk->task.call, "RSuc");
}

static int fs_chdir(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_FOLLOW, fs_chdir_arrived, "RSuc");
}

/* A dir_stack from under another root would be a way out of this one. */
static int fs_fchdir(dgram_cap *self, const struct call *call)
{
	struct fs_op *fs = (struct fs_op *)self;
	struct stack *stack = stack_of(call->fields.caps[0]);

	if (!stack)
		return -ENOTDIR;
	if (stack_root(stack)->directory != fs->root->directory)
		return -EACCES;
	return fs_enter(fs, stack, call, "Okay");
}

static int fs_getcwd(dgram_cap *self, const struct call *call)
{
	const struct fs_op *fs = (struct fs_op *)self;
	char buffer[PATH_MAX];

	if (!fs->cwd)
		return -EACCES;

	const char *path = stack_path(fs->cwd, buffer);

	return path ? call_answer(call, "RCwd", "s", path) : -ENAMETOOLONG;
}

static int fs_unknown(dgram_cap *self, const struct call *call)
{
	(void)self;
	(void)call;
	return -ENOSYS;
}

static void fs_release(dgram_cap *self)
{
	object_unref((dgram_cap *)((struct fs_op *)self)->root);
	object_unref((dgram_cap *)((struct fs_op *)self)->cwd);
}

static const struct method fs_methods[] = {
	{ "Open", "iis", fs_open },   { "Stat", "is", fs_stat },
	{ "St64", "is", fs_stat },    { "Accs", "is", fs_access },
	{ "Rdlk", "s", fs_readlink }, { "Dlst", "s", fs_list },
	{ "Chdr", "s", fs_chdir },    { "Fchd", "o", fs_fchdir },
	{ "Gcwd", "", fs_getcwd },    { "Mkdr", "is", fs_mkdir },
	{ "Chmd", "is", fs_chmod },   { "Utim", "iiiiis", fs_utimes },
	{ "Renm", "cs", fs_rename },  { "Link", "cs", fs_link },
	{ "Syml", "cs", fs_symlink }, { "Unlk", "s", fs_unlink },
	{ "Rmdr", "s", fs_rmdir },    { "Fcon", "sd", fs_connect },
	{ "Fbnd", "sd", fs_bind },    { "Exec", "ic*", fs_exec },
	{ "Gdir", "s", fs_get },      { "Gobj", "s", fs_get },
	{ "Grtd", "", fs_get_root },  { "Copy", "", fs_copy },
	{ "Fork", "", fs_fork },      { 0 },
};

static dgram_cap *fs_op_at(struct stack *root, struct stack *cwd)
{
	static const struct kind kind = { .methods = fs_methods,
		                          .otherwise = fs_unknown,
		                          .release = fs_release };
	struct fs_op *fs = object_new(root->object.loop, &kind, sizeof(*fs), 0);

	if (!fs)
		return NULL;
	fs->object.newest_fs_op = fs->object.serial;
	stack_assign(&fs->root, root);
	stack_assign(&fs->cwd, cwd);
	return &fs->object;
}

dgram_cap *fs_op_new(dgram_cap *root)
{
	AUTO_UNREF dgram_cap *narrow = real_narrow(stack_directory(root));
	AUTO_UNREF dgram_cap *stack = narrow ? (dgram_cap *)stack_new(NULL, narrow, "") : NULL;

	return stack ? fs_op_at((struct stack *)stack, NULL) : NULL;
}

dgram_cap *dgram_cap_fs_op(dgram_cap *root)
{
	struct fs_op *fs = root ? (struct fs_op *)fs_op_new(root) : public_failure(-EINVAL);

	if (fs)
		stack_assign(&fs->cwd, fs->root);
	return (dgram_cap *)fs;
}
