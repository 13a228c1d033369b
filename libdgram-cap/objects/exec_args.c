#include "libdgram-cap/objects/exec_args.h"

/* Stores the pointers, `spare` more that are NULL, a last NULL and the text, all in one block. */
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

static int recipe_read_argv(struct recipe *recipe, struct tree *tree, uint32_t node)
{
	int result = strings_read(&recipe->argv, tree, node, 0);

	return result == 0 && !recipe->argv[0] ? -EBADMSG : result;
}

static bool variable_is(const char *variable, const char *name)
{
	return slice_compare((struct slice){ variable, strcspn(variable, "=") }, slice_of(name)) ==
	       0;
}

static int recipe_read_environment(struct recipe *recipe, struct tree *tree, uint32_t node)
{
	int result = strings_read(&recipe->envp, tree, node, RECIPE_ADDED_VARIABLES);

	for (size_t i = 0; result == 0 && recipe->envp[i]; i++) {
		char *variable = recipe->envp[i];

		recipe->envp[i] = NULL;
		if (!variable_is(variable, "PLASH_COMM_FD") && !variable_is(variable, "PLASH_CAPS"))
			recipe->envp[recipe->variable_count++] = variable;
	}
	return result;
}

static int recipe_read_fds(struct recipe *recipe, struct tree *tree, uint32_t node)
{
	for (struct reader members = tree_array(tree, node); members.left > 0;) {
		struct pair pair = tree_pair(tree, read_word(&members));
		int32_t number = tree_integer(tree, pair.key);

		if (number < 0 || number >= RECIPE_FDS_MAX)
			return -EBADMSG;
		recipe->fds[number] = tree_descriptor(tree, pair.value);
	}
	return 0;
}

static int recipe_read_root(struct recipe *recipe, struct tree *tree, uint32_t node)
{
	recipe->root = tree_object(tree, node);
	return 0;
}

static int recipe_read_cwd(struct recipe *recipe, struct tree *tree, uint32_t node)
{
	struct slice path = tree_string(tree, node);

	if (!slice_is_text(path))
		return -EBADMSG;
	recipe->cwd = strndup(path.bytes, path.size);
	return recipe->cwd ? 0 : -ENOMEM;
}

static int recipe_read_group(struct recipe *recipe, struct tree *tree, uint32_t node)
{
	recipe->regroups = true;
	recipe->group = tree_integer(tree, node);
	return 0;
}

static const struct recipe_key {
	const char *name;
	int (*read)(struct recipe *recipe, struct tree *tree, uint32_t node);
	bool required;
} recipe_keys[] = {
	{ "Argv", recipe_read_argv, true }, { "Env.", recipe_read_environment, true },
	{ "Fds.", recipe_read_fds, true },  { "Root", recipe_read_root, true },
	{ "Cwd.", recipe_read_cwd, false }, { "Pgid", recipe_read_group, false },
};

/* Keys that are not in the table are skipped, so that later ones can be added. */
static int recipe_read_key(struct recipe *recipe, struct tree *tree, const struct recipe_key *key)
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
		return key->read(recipe, tree, value);
	return matches > 1 || key->required ? -EBADMSG : 0;
}

int recipe_read(struct recipe *recipe, const struct fields *fields)
{
	struct tree tree;
	int result = tree_open(&tree, fields);

	*recipe = (struct recipe){ 0 };
	memset(recipe->fds, -1, sizeof(recipe->fds));
	for (size_t i = 0; result == 0 && i < ARRAY_SIZE(recipe_keys); i++)
		result = recipe_read_key(recipe, &tree, &recipe_keys[i]);
	return result == 0 && tree.failed ? -EBADMSG : result;
}

void recipe_clear(struct recipe *recipe)
{
	free(recipe->argv);
	free(recipe->envp);
	free(recipe->cwd);
}
