#include "services/names/tree.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* No node has a higher rank than its parent. Ranks that look random keep the tree shallow. */
static uint64_t node_rank(const struct tree_node *node)
{
	const uint64_t golden = UINT64_C(0x9e3779b97f4a7c15);
	uint64_t rank = (uintptr_t)node * golden;

	rank = (rank ^ rank >> 32) * golden;
	return (rank ^ rank >> 32) * golden;
}

static bool node_precedes(const struct tree_node *first, const struct tree_node *second)
{
	int order = strcmp(first->name, second->name);

	return order != 0 ? order < 0 : (uintptr_t)first < (uintptr_t)second;
}

/* The branch of `parent` on which `node` belongs. */
static struct tree_node **node_branch(struct tree_node *parent, const struct tree_node *node)
{
	return node_precedes(node, parent) ? &parent->left : &parent->right;
}

void tree_insert(struct tree *tree, struct tree_node *node, const char *name)
{
	struct tree_node **place = &tree->root;
	struct tree_node **before = &node->left, **after = &node->right;

	node->name = name;
	while (*place && node_rank(*place) > node_rank(node))
		place = node_branch(*place, node);

	/* Split the subtree at `place` into the new node's two branches. */
	for (struct tree_node *rest = *place; rest;) {
		if (node_precedes(rest, node)) {
			*before = rest;
			before = &rest->right;
			rest = rest->right;
		} else {
			*after = rest;
			after = &rest->left;
			rest = rest->left;
		}
	}
	*before = *after = NULL;
	*place = node;
}

void tree_remove(struct tree *tree, struct tree_node *node)
{
	struct tree_node **place = &tree->root;
	struct tree_node *before = node->left, *after = node->right;

	while (*place != node)
		place = node_branch(*place, node);

	/* Merge the node's two branches into one. */
	while (before && after) {
		if (node_rank(before) > node_rank(after)) {
			*place = before;
			place = &before->right;
			before = before->right;
		} else {
			*place = after;
			place = &after->left;
			after = after->left;
		}
	}
	*place = before ? before : after;
}

struct tree_node *tree_find(const struct tree *tree, const char *name)
{
	struct tree_node *node = tree->root;

	for (int order; node && (order = strcmp(name, node->name)) != 0;)
		node = order < 0 ? node->left : node->right;
	return node;
}

struct tree_node *tree_after(const struct tree *tree, const char *name)
{
	struct tree_node *first = NULL;

	for (struct tree_node *node = tree->root; node;) {
		if (strcmp(name, node->name) < 0) {
			first = node;
			node = node->left;
		} else {
			node = node->right;
		}
	}
	return first;
}
