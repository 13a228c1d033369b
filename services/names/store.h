/* The engine's tables in a state directory. They are read at the start, and then only written. */
#pragma once

#include "services/names/engine.h"

struct store;

/* Locks the directory and fills an empty engine. Returns 0, or -errno after logging. */
int store_open(struct store **opened, const char *directory, struct engine *engine);

/* Accepts NULL. */
void store_close(struct store *store);

/* The engine's `save` hook. Returns 0 once the changes are synced, -ENOSPC or -EIO. */
int store_save(struct store *store, const struct engine *engine);
