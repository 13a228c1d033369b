/*
 * What the soak sends. A payload's size and every byte of it follow from its entry and its port, so
 * damage, a cut and misdelivery all show. It starts with as much of its entry as it has room for.
 */
#pragma once

#include "tests/soak/audit.h"

#define ENTRY_SIZE sizeof(uint32_t)

/* The size of a message: 0 to `limit`, mostly short, and often near a whole number of parts. */
size_t payload_size(uint32_t entry, unsigned port, size_t limit);

void payload_make(char *bytes, size_t size, uint32_t entry, unsigned port);
bool payload_matches(const char *bytes, size_t size, uint32_t entry, unsigned port);
