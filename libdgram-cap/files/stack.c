#include "libdgram-cap/files/stack.h"

#include "libdgram-cap/core/call.h"
#include "util/invariant.h"

static int stack_forward(dgram_cap *self, const struct call *call)
{
	return call_forward(call, ((struct stack *)self)->directory);
}

static void stack_release(dgram_cap *self)
{
	struct stack *stack = (struct stack *)self;

	object_unref((dgram_cap *)stack->parent);
	object_unref(stack->directory);
}

static const struct kind stack_kind = { .otherwise = stack_forward, .release = stack_release };

struct stack *stack_of(dgram_cap *object)
{
	return object_as(object, &stack_kind);
}

struct stack *stack_new(struct stack *parent, dgram_cap *directory, const char *name)
{
	size_t size = strlen(name) + 1;

	if (parent && parent->depth == STACK_DEPTH_MAX)
		return public_failure(-ENAMETOOLONG);

	struct stack *stack = object_new(directory->loop, &stack_kind, sizeof(*stack) + size, 0);

	if (!stack)
		return NULL;
	if (parent)
		stack->parent = (struct stack *)object_include(&stack->object, &parent->object);
	stack->directory = object_include(&stack->object, stack_directory(directory));
	invariant(!stack_of(stack->directory));
	stack->depth = parent ? parent->depth + 1 : 0;
	memcpy(stack->name, name, size);
	return stack;
}

dgram_cap *stack_directory(dgram_cap *object)
{
	const struct stack *stack = stack_of(object);

	return stack ? stack->directory : object;
}

struct stack *stack_root(struct stack *stack)
{
	while (stack->parent)
		stack = stack->parent;
	return stack;
}

const char *stack_path(const struct stack *stack, char *buffer)
{
	char *start = buffer + PATH_MAX - 1;

	*start = '\0';
	for (; stack->parent; stack = stack->parent) {
		size_t size = strlen(stack->name);

		if (size >= (size_t)(start - buffer))
			return NULL;
		start = memcpy(start - size, stack->name, size);
		*--start = '/';
	}
	return *start ? start : "/";
}
