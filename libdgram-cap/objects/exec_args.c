#include "libdgram-cap/objects/exec_args.h"

/* Allocates one block: the pointers, then `spare` + 1 NULL pointers, then the text. */
static int strings_read(char ***strings, struct tree *tree, uint32_t node, size_t spare)
{
	struct reader members = tree_array(tree, node);
	size_t count = members.left / WORD_SIZE;
	size_t size = (count + spare + 1) * sizeof(char *);

	for (struct reader again = members; again.left > 0;)
		size += tree_string(tree, read_word(&again)).size + 1;
	*strings = calloc(1, size);
	if (!*strings)
		return -ENOMEM;

	char *next = (char *)(*strings + count + spare + 1);

	for (size_t i = 0; i < count; i++) {
		struct slice text = tree_string(tree, read_word(&members));

		if (!slice_is_text(text))
			return -EBADMSG;
		(*strings)[i] = memcpy(next, text.bytes, text.size);
		next += text.size + 1;
	}
	return 0;
}

static int exec_args_read_argv(struct exec_args *args, struct tree *tree, uint32_t node)
{
	int result = strings_read(&args->argv, tree, node, 0);

	return result == 0 && !args->argv[0] ? -EBADMSG : result;
}

static bool variable_is(const char *variable, const char *name)
{
	return slice_compare((struct slice){ variable, strcspn(variable, "=") }, slice_of(name)) ==
	       0;
}

static int exec_args_read_environment(struct exec_args *args, struct tree *tree, uint32_t node)
{
	int result = strings_read(&args->envp, tree, node, EXEC_ADDED_VARIABLES);

	for (size_t i = 0; result == 0 && args->envp[i]; i++) {
		char *variable = args->envp[i];

		args->envp[i] = NULL;
		if (!variable_is(variable, "PLASH_COMM_FD") && !variable_is(variable, "PLASH_CAPS"))
			args->envp[args->variable_count++] = variable;
	}
	return result;
}

static int exec_args_read_fds(struct exec_args *args, struct tree *tree, uint32_t node)
{
	for (struct reader members = tree_array(tree, node); members.left > 0;) {
		struct pair pair = tree_pair(tree, read_word(&members));
		int32_t number = tree_integer(tree, pair.key);

		if (number < 0 || number >= EXEC_FDS_MAX)
			return -EBADMSG;
		args->fds[number] = tree_descriptor(tree, pair.value);
	}
	return 0;
}

static int exec_args_read_root(struct exec_args *args, struct tree *tree, uint32_t node)
{
	args->root = tree_object(tree, node);
	return 0;
}

static int exec_args_read_cwd(struct exec_args *args, struct tree *tree, uint32_t node)
{
	struct slice path = tree_string(tree, node);

	if (!slice_is_text(path))
		return -EBADMSG;
	args->cwd = strndup(path.bytes, path.size);
	return args->cwd ? 0 : -ENOMEM;
}

static int exec_args_read_group(struct exec_args *args, struct tree *tree, uint32_t node)
{
	args->sets_group = true;
	args->group = tree_integer(tree, node);
	return 0;
}

static const struct exec_args_key {
	const char *name;
	int (*read)(struct exec_args *args, struct tree *tree, uint32_t node);
	bool required;
} exec_args_keys[] = {
	{ "Argv", exec_args_read_argv, true }, { "Env.", exec_args_read_environment, true },
	{ "Fds.", exec_args_read_fds, true },  { "Root", exec_args_read_root, true },
	{ "Cwd.", exec_args_read_cwd, false }, { "Pgid", exec_args_read_group, false },
};

/* Keys that are not in the table are skipped, so that later ones can be added. */
static int exec_args_read_key(struct exec_args *args, struct tree *tree,
                              const struct exec_args_key *key)
{
	size_t matches = 0;
	uint32_t value = 0;

	for (struct reader pairs = tree_array(tree, tree->root); pairs.left > 0;) {
		struct pair pair = tree_pair(tree, read_word(&pairs));

		if (slice_compare(tree_string(tree, pair.key), slice_of(key->name)) == 0) {
			value = pair.value;
			matches++;
		}
	}
	if (matches == 1)
		return key->read(args, tree, value);
	return matches > 1 || key->required ? -EBADMSG : 0;
}

int exec_args_read(struct exec_args *args, const struct fields *fields)
{
	struct tree tree;
	int result = tree_open(&tree, fields);

	*args = (struct exec_args){ 0 };
	memset(args->fds, -1, sizeof(args->fds));
	for (size_t i = 0; result == 0 && i < ARRAY_SIZE(exec_args_keys); i++)
		result = exec_args_read_key(args, &tree, &exec_args_keys[i]);
	return result == 0 && tree.failed ? -EBADMSG : result;
}

void exec_args_clear(struct exec_args *args)
{
	free(args->argv);
	free(args->envp);
	free(args->cwd);
}
