#include "broker/core/fd_list.h"

#include <errno.h>
#include <stdlib.h>

struct fd_list {
	struct table_entry entry; /* by the address of its owner */
	struct account *account;
	uint32_t count;
	int fds[DGRAM_FDS_MAX];
};

static struct fd_list *fd_list_find(struct bus *bus, const void *owner)
{
	return table_find(&bus->fd_lists, struct fd_list, table_key((uintptr_t)owner));
}

static void fd_list_free(struct bus *bus, struct fd_list *list)
{
	bus_close_fds(bus, list->fds, list->count);
	quota_refund(list->account, QUOTA_DESCRIPTORS, list->count);
	account_release(list->account);
	free(list);
}

void fd_list_drop(struct bus *bus, const void *owner)
{
	struct fd_list *list = table_count(&bus->fd_lists) > 0 ? fd_list_find(bus, owner) : NULL;

	if (!list)
		return;
	table_remove(&bus->fd_lists, &list->entry);
	fd_list_free(bus, list);
}

int fd_list_new(struct peer *peer, struct account *account, const int *fds, uint32_t count)
{
	int result = quota_check(account, QUOTA_DESCRIPTORS, count);

	if (result < 0)
		return result;

	struct fd_list *list = malloc(sizeof(*list));

	if (!list ||
	    table_add(&peer->bus->fd_lists, &list->entry, table_key((uintptr_t)peer)) < 0) {
		free(list);
		return -ENOMEM;
	}
	list->account = account_reference(account);
	list->count = count;
	memcpy(list->fds, fds, count * sizeof(*fds));
	quota_charge(account, QUOTA_DESCRIPTORS, count);
	return 0;
}

void fd_list_assign(struct peer *sender, const void *owner)
{
	struct bus *bus = sender->bus;
	struct fd_list *list = fd_list_find(bus, sender);

	table_remove(&bus->fd_lists, &list->entry);
	table_add(&bus->fd_lists, &list->entry, table_key((uintptr_t)owner));
}

int fd_list_send(struct peer *peer, const void *owner, const struct frame *fetch)
{
	const struct fd_list *list = fd_list_find(peer->bus, owner);
	struct frame result = result_frame(fetch, 0, list ? list->count : 0);

	if (!list || !peer->bus->hooks->send_fds)
		return -ENOENT;
	result.flags = FRAME_DESCRIPTORS;
	return peer->bus->hooks->send_fds(peer, &result, list->fds, list->count);
}
