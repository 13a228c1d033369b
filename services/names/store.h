/* The desk's tables in a state directory. It is read once, at the start, and then only written. */
#pragma once

#include "services/names/engine.h"

struct store;

/* Takes the directory for itself and fills an empty desk. Returns 0, or logs why not and -errno. */
int store_open(struct store **opened, const char *directory, struct desk *desk);

/* Accepts NULL. */
void store_close(struct store *store);

/* The desk's `save` hook. When it returns 0, the changes have been synced. -ENOSPC: a full disk. */
int store_save(struct store *store, const struct desk *desk);
