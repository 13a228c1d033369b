/*
 * Items by exact name: an intrusive hash table. A tree of many names costs a cache miss for each
 * level, which shows in a round trip.
 *
 * Unlike util/table.h, adding cannot fail: without memory to grow, the chains get longer. A zeroed
 * index is empty, and an empty one holds no memory.
 */
#pragma once

#include <stddef.h>

struct index_node {
	struct index_node *next;
	const char *name;
};

struct index {
	struct index_node **chains; /* NULL while `only` is the one chain */
	struct index_node *only;
	size_t mask; /* the number of chains, less one */
	size_t count;
};

/* `name` must not be there yet, and must stay as it is while the node is in the index. */
void index_insert(struct index *index, struct index_node *node, const char *name);
void index_remove(struct index *index, struct index_node *node);
struct index_node *index_find(const struct index *index, const char *name);
