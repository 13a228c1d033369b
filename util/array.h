/* Arrays on the heap that grow by doubling. A NULL array with a capacity of 0 is empty. */
#pragma once

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "util/macros.h"

/* The capacity that array_reserve_capped() gives an array that has no room for `count` items. */
static inline size_t array_grown_capacity(size_t capacity, size_t count, size_t most)
{
	size_t doubled = MIN(2 * capacity, most);

	return MAX(doubled, count);
}

static inline int array_reserve_sized(void *pointer, size_t *capacity, size_t count, size_t most,
                                      size_t size)
{
	if (count <= *capacity)
		return 0;

	size_t grown = array_grown_capacity(*capacity, count, most);
	void *items;

	memcpy(&items, pointer, sizeof(items));
	items = reallocarray(items, grown, size);
	if (!items)
		return -ENOMEM;
	memcpy(pointer, &items, sizeof(items));
	*capacity = grown;
	return 0;
}

/* Makes room for `count` items in `*items`. Returns 0, or -ENOMEM with the array unchanged. */
#define array_reserve(items, capacity, count) array_reserve_capped(items, capacity, count, SIZE_MAX)

/* The same, but doubling stops at `most` items, for an array whose memory is accounted for. */
#define array_reserve_capped(items, capacity, count, most) \
	array_reserve_sized(items, capacity, count, most, sizeof(__typeof__(**(items))))
