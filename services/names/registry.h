/*
 * The name table, and how it differs from what is on disk.
 *
 * A change shows at once, and stays open until it is committed or rolled back; neither can fail.
 * To bring the disk up to date, delete `lapsed` and `removed`, and then write `added`.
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
	struct user *owner;
	struct tie *tie; /* NULL for a stored name */
	struct list owner_link, tie_link;
	struct list change_link; /* in one of the registry's lists, or in none */
};

struct registry {
	struct tree tree; /* for listings */
	struct index index;
	size_t count;
	struct list added, removed;

	/* Gone for good with their connection. The disk can hear of that late. */
	struct list lapsed;
};

void registry_init(struct registry *registry);
void registry_free(struct registry *registry);

struct record *registry_find(const struct registry *registry, const char *name);
struct record *registry_after(const struct registry *registry, const char *name);

/* Finds the name, or else the longest that ends just before a separator in it. */
struct record *registry_lookup(const struct registry *registry, const char *name);

/* Adds an entry, in place of any of that name. `tie` may be NULL. Returns NULL without memory. */
struct record *registry_put(struct registry *registry, const struct dgram_name *entry,
                            struct user *owner, struct tie *tie);
void registry_remove(struct registry *registry, struct record *record);

/* Removes a record for good. No change to it may be open, except its being added. */
void registry_lapse(struct registry *registry, struct record *record);

static inline bool registry_changed(const struct registry *registry)
{
	return !list_empty(&registry->added) || !list_empty(&registry->removed);
}

void registry_commit(struct registry *registry);
void registry_roll_back(struct registry *registry);
