#include "services/names/index.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "util/invariant.h"

/* Clients choose the names, so the hash is seeded with an address that they cannot know. */
static size_t index_slot(const struct index *index, const char *name)
{
	const uint64_t golden = UINT64_C(0x9e3779b97f4a7c15);
	uint64_t hash = (uintptr_t)index->chains * golden;

	for (; *name; name++) {
		hash = (hash ^ (uint8_t)*name) * golden;
		hash ^= hash >> 32;
	}
	return (size_t)hash & index->mask;
}

static struct index_node **index_chain(struct index *index, const char *name)
{
	return index->chains ? &index->chains[index_slot(index, name)] : &index->only;
}

static void index_push(struct index *index, struct index_node *node)
{
	struct index_node **chain = index_chain(index, node->name);

	node->next = *chain;
	*chain = node;
}

static void index_grow(struct index *index)
{
	struct index larger = { .mask = 2 * index->mask + 1, .count = index->count };
	struct index_node **chains = index->chains ? index->chains : &index->only;

	larger.chains = calloc(larger.mask + 1, sizeof(struct index_node *));
	if (!larger.chains)
		return;
	for (size_t i = 0; i <= index->mask; i++) {
		for (struct index_node *node = chains[i], *next; node; node = next) {
			next = node->next;
			index_push(&larger, node);
		}
	}
	free(index->chains);
	*index = larger;
}

void index_insert(struct index *index, struct index_node *node, const char *name)
{
	invariant(!index_find(index, name));
	if (index->count++ > index->mask)
		index_grow(index);
	node->name = name;
	index_push(index, node);
}

void index_remove(struct index *index, struct index_node *node)
{
	struct index_node **place = index_chain(index, node->name);

	while (*place != node)
		place = &(*place)->next;
	*place = node->next;
	if (--index->count == 0) {
		free(index->chains);
		*index = (struct index){ 0 };
	}
}

struct index_node *index_find(const struct index *index, const char *name)
{
	struct index_node *node =
		index->chains ? index->chains[index_slot(index, name)] : index->only;

	while (node && strcmp(node->name, name) != 0)
		node = node->next;
	return node;
}
