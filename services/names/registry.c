#include "services/names/registry.h"

#include <string.h>

#include "util/invariant.h"

static struct record *record_of(struct tree_node *node)
{
	return node ? container_of(node, struct record, node) : NULL;
}

static void record_insert(struct registry *registry, struct record *record)
{
	tree_insert(&registry->tree, &record->node, record->entry.name);
	index_insert(&registry->index, &record->index_node, record->entry.name);
	list_append(&record->account->user->objects[QUOTA_NAMES], &record->owner_node);
	if (record->client)
		list_append(&record->client->records, &record->client_node);
	account_charge(record->account, QUOTA_NAMES, 1);
	registry->count++;
}

static void record_detach(struct registry *registry, struct record *record)
{
	tree_remove(&registry->tree, &record->node);
	index_remove(&registry->index, &record->index_node);
	list_remove(&record->owner_node);
	list_remove(&record->client_node);
	account_refund(record->account, QUOTA_NAMES, 1);
	registry->count--;
	invariant(registry->count == registry->index.count);
}

static void record_free(struct record *record)
{
	list_remove(&record->change_node);
	account_clear(&record->account);
	free(record);
}

void registry_init(struct registry *registry)
{
	*registry = (struct registry){ 0 };
	list_init(&registry->added);
	list_init(&registry->removed);
	list_init(&registry->expired);
}

void registry_free(struct registry *registry)
{
	while (registry->tree.root)
		registry_remove(registry, record_of(registry->tree.root));
	registry_commit(registry);
}

struct record *registry_find(const struct registry *registry, const char *name)
{
	struct index_node *node = index_find(&registry->index, name);

	return node ? container_of(node, struct record, index_node) : NULL;
}

struct record *registry_after(const struct registry *registry, const char *name)
{
	return record_of(tree_after(&registry->tree, name));
}

struct record *registry_lookup(const struct registry *registry, const char *name)
{
	struct record *record = registry_find(registry, name);
	char start[DGRAM_NAME_SIZE];
	size_t length = strnlen(name, sizeof(start));

	memcpy(start, name, length);
	while (!record && length-- > 0) {
		if (start[length] == '.' || start[length] == '/') {
			start[length] = '\0';
			record = registry_find(registry, start);
		}
	}
	return record;
}

struct record *registry_put(struct registry *registry, const struct dgram_name *entry,
                            struct account *account, struct client *client)
{
	struct record *former = registry_find(registry, entry->name);
	struct record *record = malloc(sizeof(*record));

	if (!record)
		return NULL;
	*record = (struct record){ .entry = *entry,
		                   .account = account_reference(account),
		                   .client = client };
	record->entry.uid = account->user->uid;
	record->entry.site = account->user->site;
	record->entry.tied = client != NULL;
	list_init(&record->client_node);
	if (former)
		registry_remove(registry, former);
	record_insert(registry, record);
	list_append(&registry->added, &record->change_node);
	return record;
}

void registry_remove(struct registry *registry, struct record *record)
{
	record_detach(registry, record);
	if (list_linked(&record->change_node)) /* never saved */
		record_free(record);
	else
		list_append(&registry->removed, &record->change_node);
}

void registry_expire(struct registry *registry, struct record *record)
{
	record_detach(registry, record);
	record->client = NULL;
	list_remove(&record->change_node);
	list_append(&registry->expired, &record->change_node);
}

void registry_commit(struct registry *registry)
{
	list_for_each(record, &registry->added, struct record, change_node)
		list_remove(&record->change_node);
	list_for_each(record, &registry->removed, struct record, change_node)
		record_free(record);
	list_for_each(record, &registry->expired, struct record, change_node)
		record_free(record);
}

void registry_roll_back(struct registry *registry)
{
	list_for_each(record, &registry->added, struct record, change_node)
		registry_remove(registry, record);
	list_for_each(record, &registry->removed, struct record, change_node) {
		list_remove(&record->change_node);
		record_insert(registry, record);
	}
}
