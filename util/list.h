/*
 * An intrusive circular list. One type serves as head and as node.
 * A node that is in no list points at itself, so removing it again is harmless.
 */
#pragma once

#include <stdbool.h>

#include "util/macros.h"

struct list {
	struct list *next;
	struct list *previous;
};

static inline void list_init(struct list *list)
{
	list->next = list->previous = list;
}

static inline bool list_empty(const struct list *head)
{
	return head->next == head;
}

static inline bool list_linked(const struct list *node)
{
	return node->next != node;
}

static inline void list_remove(struct list *node)
{
	node->previous->next = node->next;
	node->next->previous = node->previous;
	list_init(node);
}

static inline void list_append(struct list *head, struct list *node)
{
	node->next = head;
	node->previous = head->previous;
	head->previous->next = node;
	head->previous = node;
}

static inline void list_prepend(struct list *head, struct list *node)
{
	list_append(head->next, node);
}

/* Appends a node unless it is in the list already. */
static inline void list_include(struct list *head, struct list *node)
{
	if (!list_linked(node))
		list_append(head, node);
}

static inline void *list_item(const struct list *head, struct list *node, size_t offset)
{
	return node == head ? NULL : (char *)node - offset;
}

static inline void *list_shift_item(struct list *head, size_t offset)
{
	struct list *node = head->next;

	if (node == head)
		return NULL;
	head->next = node->next;
	head->next->previous = head;
	list_init(node);
	return (char *)node - offset;
}

/* The first item, or NULL. Shifting also removes it. */
#define list_first(head, type, member) \
	((type *)list_item(head, (head)->next, offsetof(type, member)))
#define list_shift(head, type, member) ((type *)list_shift_item(head, offsetof(type, member)))

/* Visits each item. The body may remove the current one, and no other. */
#define list_for_each(item, head, type, member)                                                \
	for (type *item = list_first(head, type, member), *item##_next;                        \
	     item &&                                                                           \
	     (item##_next = list_item(head, item->member.next, offsetof(type, member)), true); \
	     item = item##_next)
