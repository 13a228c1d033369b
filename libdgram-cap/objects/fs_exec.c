#include "libdgram-cap/objects/fs_exec.h"

#include <fcntl.h>
#include <stdio.h>

#include "libdgram-cap/core/tree.h"
#include "libdgram-cap/files/real.h"
#include "libdgram-cap/objects/fs_task.h"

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

static int fs_exec_opened(struct task *task, const struct dgram_cap_message *answer)
{
	AUTO_BUFFER struct buffer arguments = { 0 };
	struct fields fields;
	int result = task_read(&fields, answer, "d");

	if (result == 0)
		result = arguments_flatten(&arguments, &task->call.fields);
	if (result < 0)
		return result == -ENOSYS ? -EACCES : result;
	return call_answer(&task->call, "RExe", "c*d", fd_path(task->call.fields.numbers[0]).text,
	                   arguments.bytes, arguments.size, fields.fds[0]);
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
	return fs_task_start(self, call, call->fields.counted, WALK_FOLLOW, fs_exec_arrived, NULL);
}
