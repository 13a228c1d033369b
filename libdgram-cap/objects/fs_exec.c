/*
 * Exec never answers with a script. The caller's kernel would look for the interpreter outside the
 * root, so the interpreter is looked up here, and is the answer.
 */
#include "libdgram-cap/objects/fs_exec.h"

#include <fcntl.h>
#include <stdio.h>

#include "libdgram-cap/core/tree.h"
#include "libdgram-cap/files/real.h"
#include "libdgram-cap/objects/fs_task.h"
#include "libdgram-cap/objects/script.h"

#define EXEC_SCRIPTS_MAX 4 /* a script's interpreter may be a script too */

struct exec_task {
	struct fs_task fs_task;
	size_t script_count;
	struct script scripts[EXEC_SCRIPTS_MAX + 1]; /* the last is only ever read into */
};

/* Whether this is a count and that many counted strings, with nothing after them. */
static bool arguments_are_flat(struct reader reader)
{
	for (uint32_t count = read_word(&reader); count > 0 && !reader.failed; count--)
		read_counted(&reader);
	return read_all(&reader);
}

/* Writes the arguments in the flat form, whichever form they came in. */
static int arguments_flatten(struct buffer *flat, const struct fields *fields)
{
	struct tree tree;

	if (arguments_are_flat(fields->rest)) {
		buffer_add(flat, fields->rest.next, fields->rest.left);
		return flat->error;
	}

	int result = tree_open(&tree, fields);

	if (result < 0)
		return result;

	struct reader members = tree_array(&tree, tree.root);

	buffer_add_word(flat, (uint32_t)(members.left / WORD_SIZE));
	while (members.left > 0) {
		struct slice argument = tree_string(&tree, read_word(&members));

		buffer_add_counted(flat, argument.bytes, argument.size);
	}
	return tree.failed ? -EBADMSG : flat->error;
}

static void arguments_add(struct buffer *flat, const char *argument)
{
	buffer_add_counted(flat, argument, strlen(argument));
}

/* As the kernel does, replaces the first argument with the interpreters and the script's path. */
static int arguments_interpret(struct buffer *flat, const struct exec_task *exec)
{
	const struct fields *fields = fs_task_fields(&exec->fs_task.walk);
	AUTO_BUFFER struct buffer given = { 0 };
	int result = arguments_flatten(&given, fields);

	if (result < 0)
		return result;

	struct reader rest = reader_over(given.bytes, given.size);
	uint32_t count = read_word(&rest);

	if (count > 0)
		read_counted(&rest);
	count = MAX(count, 1);
	for (size_t i = 0; i < exec->script_count; i++)
		count += *exec->scripts[i].argument ? 2 : 1;
	buffer_add_word(flat, count);
	for (size_t i = exec->script_count; i-- > 0;) {
		arguments_add(flat, exec->scripts[i].interpreter);
		if (*exec->scripts[i].argument)
			arguments_add(flat, exec->scripts[i].argument);
	}
	arguments_add(flat, fields->counted);
	buffer_add(flat, rest.next, rest.left);
	return flat->error;
}

static int fs_exec_answer(const struct exec_task *exec, int program)
{
	const struct call *call = &exec->fs_task.walk.task.call;
	AUTO_BUFFER struct buffer arguments = { 0 };
	int result = exec->script_count ? arguments_interpret(&arguments, exec)
	                                : arguments_flatten(&arguments, &call->fields);

	if (result < 0)
		return result;
	return call_answer(call, "RExe", "c*d", fd_path(call->fields.numbers[0]).text,
	                   arguments.bytes, arguments.size, program);
}

static int fs_exec_arrived(struct walk *walk);

static int fs_exec_opened(struct task *task, const struct dgram_cap_message *answer)
{
	struct exec_task *exec = (struct exec_task *)task;
	struct script *script = &exec->scripts[exec->script_count];
	struct fields fields;
	int result = task_read(&fields, answer, "d");

	if (result < 0)
		return result == -ENOSYS ? -EACCES : result;
	result = script_read(script, fields.fds[0]);
	if (result <= 0)
		return result < 0 ? result : fs_exec_answer(exec, fields.fds[0]);
	if (exec->script_count == EXEC_SCRIPTS_MAX)
		return -ELOOP;
	exec->script_count++;
	return fs_task_walk(&exec->fs_task.walk, script->interpreter, WALK_FOLLOW, fs_exec_arrived);
}

static int fs_exec_probed(struct task *task, const struct dgram_cap_message *answer)
{
	dgram_cap *found = ((struct walk *)task)->found;
	struct fields fields;

	if (task_read(&fields, answer, "") == 0)
		return call_answer(&task->call, "RExo", "o", found);
	return task_call(task, fs_exec_opened, found, "Oopn", "i", O_RDONLY);
}

static int fs_exec_arrived(struct walk *walk)
{
	if (walk->type == TYPE_DIRECTORY)
		return -EACCES;
	/* RExo has no room for arguments, so an interpreter must be a file. */
	if (((struct exec_task *)walk)->script_count > 0)
		return task_call(&walk->task, fs_exec_opened, walk->found, "Oopn", "i", O_RDONLY);
	return task_call(&walk->task, fs_exec_probed, walk->found, "Exep", "");
}

int fs_exec(dgram_cap *self, const struct call *call)
{
	AUTO_BUFFER struct buffer arguments = { 0 };
	int result = arguments_flatten(&arguments, &call->fields);

	if (result < 0)
		return result;
	if (call->fields.numbers[0] < 0)
		return -EBADF;

	AUTO_UNREF dgram_cap *task = fs_task_new(self, call, sizeof(struct exec_task));

	return task ? fs_task_walk((struct walk *)task, call->fields.counted, WALK_FOLLOW,
	                           fs_exec_arrived)
	            : -errno;
}
