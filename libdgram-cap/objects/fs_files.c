#include "libdgram-cap/objects/fs_files.h"

#include <fcntl.h>

#include "libdgram-cap/files/metadata.h"
#include "libdgram-cap/objects/fs_task.h"

static unsigned follow_unless(bool nofollow)
{
	return nofollow ? 0 : WALK_FOLLOW;
}

static unsigned open_walk_flags(int flags)
{
	if (!(flags & O_CREAT))
		return follow_unless(flags & O_NOFOLLOW);
	return WALK_MISSING | follow_unless(flags & (O_NOFOLLOW | O_EXCL));
}

static int fs_open_arrived(struct walk *walk);

static int fs_opened(struct task *task, const struct dgram_cap_message *answer)
{
	struct fs_task *fs_task = (struct fs_task *)task;
	int flags = task->call.fields.numbers[0];
	struct fields fields;
	int result = task_read(&fields, answer, "d");

	/* Somebody else made the file since it was found missing. */
	if (result == -EEXIST && !(flags & O_EXCL) && !fs_task->retried) {
		fs_task->retried = true;
		return fs_task_walk(&fs_task->walk, task->call.fields.text, open_walk_flags(flags),
		                    fs_open_arrived);
	}
	if (result < 0)
		return result == -ENOSYS ? -EACCES : result;
	return call_answer(&task->call, "ROpn", "d", fields.fds[0]);
}

/* Answers with /dev/null and a dir_stack. A real descriptor would let its holder open "..". */
static int fs_open_directory(struct walk *walk, int flags)
{
	if (flags & (O_ACCMODE | O_CREAT | O_TRUNC))
		return -EISDIR;

	AUTO_UNREF dgram_cap *stack = (dgram_cap *)walk_stack(walk);
	AUTO_CLOSE int null = stack ? open("/dev/null", O_RDONLY | O_CLOEXEC) : -1;

	return null < 0 ? -errno : call_answer(&walk->task.call, "RDfd", "do", null, stack);
}

static int fs_open_arrived(struct walk *walk)
{
	int flags = fs_task_fields(walk)->numbers[0], mode = fs_task_fields(walk)->numbers[1];

	if (!walk->found && (walk->slash || flags & O_DIRECTORY))
		return -EISDIR;
	if (!walk->found)
		return task_call(&walk->task, fs_opened, walk->place->directory, "Ocre", "iis",
		                 flags & ~O_CLOEXEC, mode, walk->leaf);
	if (flags & O_CREAT && flags & O_EXCL)
		return -EEXIST;
	if (walk->type == TYPE_SYMLINK)
		return -ELOOP;
	if (walk->type == TYPE_DIRECTORY)
		return fs_open_directory(walk, flags);
	return task_call(&walk->task, fs_opened, walk->found, "Oopn", "i",
	                 flags & ~(O_CLOEXEC | O_CREAT | O_EXCL | O_NOFOLLOW));
}

int fs_open(dgram_cap *self, const struct call *call)
{
	size_t length = strlen(call->fields.text);

	if (call->fields.numbers[0] & O_CREAT && length > 0 && call->fields.text[length - 1] == '/')
		return -EISDIR;
	return fs_task_start(self, call, call->fields.text,
	                     open_walk_flags(call->fields.numbers[0]), fs_open_arrived, "ROpn");
}

static int answer_read_status(struct dgram_cap_stat *status, const struct dgram_cap_message *answer,
                              bool wide)
{
	struct fields fields;
	int result = task_read(&fields, answer, "*");

	return result < 0 ? result : status_read(status, fields.rest, wide);
}

/* A remote object may lack Os64, which is our extension. Then this falls back to Osta. */
static int fs_stat_answered(struct task *task, const struct dgram_cap_message *answer)
{
	struct fs_task *fs_task = (struct fs_task *)task;
	bool wide = call_is(&task->call, "St64");
	struct dgram_cap_stat status;
	int result = answer_read_status(&status, answer, wide && !fs_task->retried);

	if (result == -ENOSYS && wide && !fs_task->retried) {
		fs_task->retried = true;
		return task_call(task, fs_stat_answered, fs_task->walk.found, "Osta", "");
	}
	return result < 0 ? result
	                  : status_answer(&task->call, wide ? "RS64" : "RSta", &status, wide);
}

static int fs_stat_arrived(struct walk *walk)
{
	return task_call(&walk->task, fs_stat_answered, walk->found,
	                 call_is(&walk->task.call, "St64") ? "Os64" : "Osta", "");
}

int fs_stat(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, follow_unless(call->fields.numbers[0]),
	                     fs_stat_arrived, NULL);
}

static int fs_access_by_mode(struct task *task, const struct dgram_cap_message *answer)
{
	struct dgram_cap_stat status;
	int result = answer_read_status(&status, answer, false);

	if (result == 0)
		result = status_allows(&status, task->call.fields.numbers[0]);
	return result < 0 ? result : call_answer(&task->call, "RAcc", "");
}

static int fs_access_answered(struct task *task, const struct dgram_cap_message *answer)
{
	if (dgram_cap_answer_error(answer) == ENOSYS)
		return task_call(task, fs_access_by_mode, ((struct walk *)task)->found, "Osta", "");
	return fs_task_done(task, answer);
}

static int fs_access_arrived(struct walk *walk)
{
	return task_call(&walk->task, fs_access_answered, walk->found, "Oacc", "i",
	                 fs_task_fields(walk)->numbers[0]);
}

int fs_access(dgram_cap *self, const struct call *call)
{
	if (call->fields.numbers[0] & ~(R_OK | W_OK | X_OK))
		return -EINVAL;
	return fs_task_start(self, call, call->fields.text, WALK_FOLLOW, fs_access_arrived, "RAcc");
}

static int fs_readlink_answered(struct task *task, const struct dgram_cap_message *answer)
{
	struct fields fields;
	int result = task_read(&fields, answer, "s");

	return result < 0 ? result : call_answer(&task->call, "RRdl", "s", fields.text);
}

static int fs_readlink_arrived(struct walk *walk)
{
	if (walk->type != TYPE_SYMLINK)
		return -EINVAL;
	return task_call(&walk->task, fs_readlink_answered, walk->found, "Ordl", "");
}

int fs_readlink(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, 0, fs_readlink_arrived, NULL);
}

static int fs_list_answered(struct task *task, const struct dgram_cap_message *answer)
{
	struct fields fields;
	int result = task_read(&fields, answer, "i*");

	if (result == 0)
		result = listing_count(fields.rest);
	if (result < 0)
		return result;
	return call_answer(&task->call, "RDls", "*", fields.rest.next, fields.rest.left);
}

static int fs_list_arrived(struct walk *walk)
{
	if (walk->type != TYPE_DIRECTORY)
		return -ENOTDIR;
	return task_call(&walk->task, fs_list_answered, walk->found, "Olst", "");
}

int fs_list(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_FOLLOW, fs_list_arrived, NULL);
}

static int fs_chmod_arrived(struct walk *walk)
{
	return task_call(&walk->task, fs_task_done, walk->found, "Ochm", "i",
	                 fs_task_fields(walk)->numbers[0]);
}

int fs_chmod(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_FOLLOW, fs_chmod_arrived, "RChm");
}

static int fs_utimes_arrived(struct walk *walk)
{
	const int32_t *times = fs_task_fields(walk)->numbers + 1;

	return task_call(&walk->task, fs_task_done, walk->found, "Outm", "*", times,
	                 4 * sizeof(*times));
}

int fs_utimes(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, follow_unless(call->fields.numbers[0]),
	                     fs_utimes_arrived, "RUtm");
}

static int fs_connect_arrived(struct walk *walk)
{
	if (walk->type != TYPE_FILE)
		return -ECONNREFUSED;
	return task_call(&walk->task, fs_task_done, walk->found, "Ocon", "d",
	                 fs_task_fields(walk)->fds[0]);
}

int fs_connect(dgram_cap *self, const struct call *call)
{
	return fs_task_start(self, call, call->fields.text, WALK_FOLLOW, fs_connect_arrived,
	                     "RFco");
}
