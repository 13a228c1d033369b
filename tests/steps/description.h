/* All of a bus that must outlast its broker, as sorted lines of text. */
#pragma once

#include "broker/core/bus.h"

struct description {
	char **lines;
	size_t count, capacity;
};

struct description description_of(const struct bus *bus);
void description_free(struct description *description);

/* Fails the test, and shows the first lines that differ, unless both are the same. */
void description_compare(const struct description *original, const struct description *recovered);
