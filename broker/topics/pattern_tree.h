/*
 * Finds the patterns that match a topic, without a look at those that do not.
 *
 * Each pattern is a path from the root, with a branch for each part. The branches are all in one
 * table, by their parent and the hash of their part.
 */
#pragma once

#include "util/list.h"
#include "util/table.h"

struct branch;

/* A member of whatever has a pattern. */
struct leaf {
	struct list node; /* in its branch */
	struct branch *branch;
};

/* Returns 0 or -ENOMEM. */
int pattern_tree_add(struct table *tree, const char *pattern, struct leaf *leaf);
void pattern_tree_remove(struct table *tree, struct leaf *leaf);

typedef void leaf_visitor(struct leaf *leaf, void *context);

/* Visits each leaf whose pattern matches, once. The visitor must not change the tree. */
void pattern_tree_match(struct table *tree, const char *topic, leaf_visitor *visit, void *context);
