#include "services/names/waiters.h"

struct waiter *waiters_add(struct waiters *waiters, struct account *account, struct list *list,
                           const struct dgram_message *message,
                           const struct names_datagram *request)
{
	struct waiter *waiter = malloc(sizeof(*waiter));

	if (!waiter)
		return NULL;
	*waiter = (struct waiter){
		.account = account_reference(account),
		.id = request->id,
		.message = *message,
	};
	memcpy(waiter->name, request->entry.name, sizeof(waiter->name));
	tree_insert(&waiters->tree, &waiter->node, waiter->name);
	list_append(list, &waiter->list_node);
	account_charge(account, QUOTA_WAITS, 1);
	waiters->count++;
	return waiter;
}

void waiters_remove(struct waiters *waiters, struct waiter *waiter)
{
	tree_remove(&waiters->tree, &waiter->node);
	list_remove(&waiter->list_node);
	account_refund(waiter->account, QUOTA_WAITS, 1);
	waiters->count--;
	account_clear(&waiter->account);
	free(waiter);
}

struct waiter *waiters_find(const struct waiters *waiters, const char *name)
{
	struct tree_node *node = tree_find(&waiters->tree, name);

	return node ? container_of(node, struct waiter, node) : NULL;
}

struct waiter *waiters_find_same(const struct list *list, const struct dgram_message *message,
                                 const struct names_datagram *request)
{
	if (!list)
		return NULL;
	list_for_each(waiter, list, struct waiter, list_node) {
		/* Without an id, the return port is all that tells two waits apart. */
		if (waiter->id == request->id && strcmp(waiter->name, request->entry.name) == 0 &&
		    waiter->message.sender.connection == message->sender.connection &&
		    (request->id != 0 || waiter->message.from.port == message->from.port))
			return waiter;
	}
	return NULL;
}
