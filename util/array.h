/* Arrays on the heap that grow by doubling. A NULL array with a capacity of 0 is empty. */
#pragma once

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "util/macros.h"

static inline int array_reserve_sized(void *pointer, size_t *capacity, size_t count, size_t most,
                                      size_t size)
{
	if (count <= *capacity)
		return 0;

	size_t doubled = MIN(2 * *capacity, most);
	size_t grown = MAX(doubled, count);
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
