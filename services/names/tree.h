/*
 * Items in the byte order of their names: an intrusive treap. Several may have one name.
 *
 * Nothing here allocates, so putting back what was taken out cannot fail. The shape depends on the
 * addresses of the nodes, which clients neither know nor choose. A zeroed tree is empty.
 */
#pragma once

struct tree_node {
	struct tree_node *left, *right;
	const char *name;
};

struct tree {
	struct tree_node *root;
};

/* `name` must stay as it is while the node is in the tree. */
void tree_insert(struct tree *tree, struct tree_node *node, const char *name);
void tree_remove(struct tree *tree, struct tree_node *node);

/* Return a node with this name, and the first node with a later name. NULL if there is none. */
struct tree_node *tree_find(const struct tree *tree, const char *name);
struct tree_node *tree_after(const struct tree *tree, const char *name);
