#include "libdgram-cap/core/tree.h"

#define NODE_TYPE(node) ((node)&7)
#define NODE_ADDRESS(node) ((node) >> 3)

static bool tree_require(struct tree *tree, bool condition)
{
	tree->failed |= !condition;
	return condition;
}

/* Returns a reader at the node's address. The reader has failed if the node is not of `type`. */
static struct reader tree_seek(const struct tree *tree, uint32_t node, enum node_type type)
{
	struct reader reader = tree->blob;

	reader.failed |= NODE_TYPE(node) != type;
	read_bytes(&reader, NODE_ADDRESS(node));
	return reader;
}

int32_t tree_integer(struct tree *tree, uint32_t node)
{
	struct reader reader = tree_seek(tree, node, NODE_INTEGER);
	uint32_t number = read_word(&reader);

	return tree_require(tree, !reader.failed) ? (int32_t)number : -1;
}

struct slice tree_string(struct tree *tree, uint32_t node)
{
	struct reader reader = tree_seek(tree, node, NODE_STRING);
	struct slice text = read_counted(&reader);

	tree_require(tree, !reader.failed);
	return text;
}

struct reader tree_array(struct tree *tree, uint32_t node)
{
	struct reader reader = tree_seek(tree, node, NODE_ARRAY);
	uint32_t count = read_word(&reader);
	bool fits = tree_require(tree, !reader.failed && count <= reader.left / WORD_SIZE);

	return reader_over(reader.next, fits ? count * WORD_SIZE : 0);
}

struct pair tree_pair(struct tree *tree, uint32_t node)
{
	struct reader members = tree_array(tree, node);
	struct pair pair;

	pair.key = read_word(&members);
	pair.value = read_word(&members);
	tree_require(tree, read_all(&members));
	return pair;
}

dgram_cap *tree_object(struct tree *tree, uint32_t node)
{
	bool valid = NODE_TYPE(node) == NODE_OBJECT && NODE_ADDRESS(node) < tree->fields->cap_count;

	return tree_require(tree, valid) ? tree->fields->caps[NODE_ADDRESS(node)] : NULL;
}

int tree_descriptor(struct tree *tree, uint32_t node)
{
	bool valid =
		NODE_TYPE(node) == NODE_DESCRIPTOR && NODE_ADDRESS(node) < tree->fields->fd_count;

	return tree_require(tree, valid) ? tree->fields->fds[NODE_ADDRESS(node)] : -1;
}

/* Checks a node that is no array, and returns how much text it holds. */
static size_t tree_check_leaf(struct tree *tree, uint32_t node)
{
	if (NODE_TYPE(node) == NODE_STRING)
		return tree_string(tree, node).size;
	if (NODE_TYPE(node) == NODE_INTEGER)
		tree_integer(tree, node);
	else if (NODE_TYPE(node) == NODE_OBJECT)
		tree_object(tree, node);
	else
		tree_descriptor(tree, node);
	return 0;
}

int tree_open(struct tree *tree, const struct fields *fields)
{
	struct reader open[TREE_DEPTH_MAX]; /* the members still to come, at each level */
	size_t depth = 0, nodes = 0, text = 0;

	*tree = (struct tree){ .blob = fields->rest, .fields = fields };
	tree->root = read_word(&tree->blob);
	for (uint32_t node = tree->root;; node = read_word(&open[depth - 1])) {
		if (NODE_TYPE(node) != NODE_ARRAY)
			text += tree_check_leaf(tree, node);
		else if (depth < TREE_DEPTH_MAX)
			open[depth++] = tree_array(tree, node);
		else
			return -E2BIG;
		if (tree->failed)
			return -EBADMSG;
		if (++nodes > TREE_NODES_MAX || text > TREE_TEXT_MAX)
			return -E2BIG;
		while (depth > 0 && open[depth - 1].left == 0)
			depth--;
		if (depth == 0)
			return 0;
	}
}
