/*
 * The name table, and how it differs from what is on disk.
 *
 * A change is visible at once, and stays open until it is committed or rolled back. Neither can
 * fail. To bring the disk up to date, delete `expired` and `removed`, and then write `added`.
 */
#pragma once

#include <dgram/names.h>

#include "services/names/index.h"
#include "services/names/owners.h"
#include "services/names/tree.h"

struct record {
	struct tree_node node;
	struct index_node index_node;
	struct dgram_name entry;
	struct account *account; /* its user owns the name */
	struct client *client;   /* NULL unless the name is tied */
	struct list owner_node, client_node;
	struct list change_node; /* in one of the registry's lists, or in none */
};

struct registry {
	struct tree tree; /* for listings */
	struct index index;
	size_t count;
	struct list added, removed;

	/* Tied names whose connection has ended. Their rows are deleted by the next save. */
	struct list expired;
};

void registry_init(struct registry *registry);
void registry_free(struct registry *registry);

struct record *registry_find(const struct registry *registry, const char *name);
struct record *registry_after(const struct registry *registry, const char *name);

/* Finds `name`, or else its longest prefix that is followed by '.' or '/'. */
struct record *registry_lookup(const struct registry *registry, const char *name);

/* Adds or replaces an entry. `client` is NULL unless it is tied. Returns NULL without memory. */
struct record *registry_put(struct registry *registry, const struct dgram_name *entry,
                            struct account *account, struct client *client);
void registry_remove(struct registry *registry, struct record *record);

/* Removes a record beyond any rolling back. The record must not be in `removed`. */
void registry_expire(struct registry *registry, struct record *record);

static inline bool registry_changed(const struct registry *registry)
{
	return !list_empty(&registry->added) || !list_empty(&registry->removed);
}

void registry_commit(struct registry *registry);
void registry_roll_back(struct registry *registry);
