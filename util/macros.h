/* The few macros that every part of the tree uses. */
#pragma once

#include <stddef.h>
#include <sys/param.h> /* MIN and MAX */

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define container_of(pointer, type, member) \
	((type *)(void *)((char *)(pointer)-offsetof(type, member)))

#define STRINGIFY_TOKENS(tokens) #tokens
#define STRINGIFY(macro) STRINGIFY_TOKENS(macro)

#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/*
 * Marks the declaration of a function that the library's files share. The library is built as one
 * translation unit that defines this as `static`, so that no such name can clash with a user's.
 */
#ifndef INTERNAL
#define INTERNAL __attribute__((visibility("hidden")))
#define INTERNAL_EXTERN extern /* declares a variable that is defined as INTERNAL */
#endif
