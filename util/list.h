/*
 * An intrusive circular list. One type serves as head and as link.
 * A link that is in no list points at itself, so removing it again is harmless.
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

static inline bool list_linked(const struct list *link)
{
	return link->next != link;
}

static inline void list_remove(struct list *link)
{
	link->previous->next = link->next;
	link->next->previous = link->previous;
	list_init(link);
}

static inline void list_append(struct list *head, struct list *link)
{
	link->next = head;
	link->previous = head->previous;
	head->previous->next = link;
	head->previous = link;
}

/* Appends a link unless it is in the list already. */
static inline void list_include(struct list *head, struct list *link)
{
	if (!list_linked(link))
		list_append(head, link);
}

static inline void *list_item(const struct list *head, struct list *link, size_t offset)
{
	return link == head ? NULL : (char *)link - offset;
}

static inline void *list_shift_item(struct list *head, size_t offset)
{
	struct list *link = head->next;

	if (link == head)
		return NULL;
	head->next = link->next;
	head->next->previous = head;
	list_init(link);
	return (char *)link - offset;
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
