/* A dir_stack, which stands for an open directory. It answers as that directory does. */
#pragma once

#include "libdgram-cap/core/object.h"

#define STACK_DEPTH_MAX 256 /* directories below the root */

/* A directory, and the directories between the root and it. A stack never changes. */
struct stack {
	dgram_cap object;
	struct stack *parent; /* NULL at the root */
	dgram_cap *directory;
	size_t depth;
	char name[];
};

/* A root if `parent` is NULL. Returns NULL and errno if it fails. */
INTERNAL struct stack *stack_new(struct stack *parent, dgram_cap *directory, const char *name);

/* The object as a dir_stack, or NULL. */
INTERNAL struct stack *stack_of(dgram_cap *object);
INTERNAL struct stack *stack_root(struct stack *stack);

/*
 * Returns the directory of a dir_stack, or any other object as it is. Keeping this instead of the
 * dir_stack prevents long chains of forwarding.
 */
INTERNAL dgram_cap *stack_directory(dgram_cap *object);

/* Writes the path to the end of a buffer of PATH_MAX bytes, and returns its start or NULL. */
INTERNAL const char *stack_path(const struct stack *stack, char *buffer);

static inline void stack_assign(struct stack **holder, struct stack *stack)
{
	dgram_cap_ref((dgram_cap *)stack);
	object_unref((dgram_cap *)*holder);
	*holder = stack;
}
