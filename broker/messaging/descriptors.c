#include "broker/messaging/descriptors.h"

#include <errno.h>
#include <string.h>

#include "broker/messaging/binding.h"
#include "broker/messaging/call.h"
#include "broker/messaging/reply.h"

struct fd_list {
	struct table_entry entry; /* by the address of its carrier */
	struct user *user;
	uint32_t count;
	int fds[DGRAM_FDS_MAX];
};

/* Until it is loaded, a cargo is its sender's, so loading is only a change of key. */
static struct fd_list *fd_list_find(struct bus *bus, const void *owner)
{
	return table_find(&bus->fd_lists, struct fd_list, table_key((uintptr_t)owner));
}

static void descriptors_close(struct bus *bus, const int *fds, uint32_t count)
{
	if (bus->hooks->close)
		bus->hooks->close(fds, count);
}

static void fd_list_free(struct bus *bus, struct fd_list *list)
{
	descriptors_close(bus, list->fds, list->count);
	quota_refund(list->user, QUOTA_DESCRIPTORS, list->count);
	user_release(list->user);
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

static const struct port *destination_find(struct bus *bus, const struct frame *frame)
{
	return site_is_here(bus, frame->to_site) ? port_find(bus, frame->to) : NULL;
}

struct user *descriptors_payer(const struct peer *sender, const struct frame *frame)
{
	const struct port *port = destination_find(sender->bus, frame);

	return port && port->reply ? port->charged_user : sender->user;
}

static int fd_list_new(struct peer *peer, struct user *user, const int *fds, uint32_t count)
{
	if (quota_left(user, QUOTA_DESCRIPTORS) < count)
		queues_reap(peer->bus);
	if (quota_left(user, QUOTA_DESCRIPTORS) < count)
		return user->used[QUOTA_DESCRIPTORS] + count >
		                       peer->bus->policy->user_limits[QUOTA_DESCRIPTORS]
		               ? -EDQUOT
		               : -ENOBUFS;

	struct fd_list *list = malloc(sizeof(*list));

	if (!list ||
	    table_add(&peer->bus->fd_lists, &list->entry, table_key((uintptr_t)peer)) < 0) {
		free(list);
		return -ENOMEM;
	}
	list->user = user_reference(user);
	list->count = count;
	memcpy(list->fds, fds, count * sizeof(*fds));
	quota_charge(user, QUOTA_DESCRIPTORS, count);
	return 0;
}

void fd_list_assign(struct peer *sender, const void *owner)
{
	struct bus *bus = sender->bus;
	struct fd_list *list = fd_list_find(bus, sender);

	table_remove(&bus->fd_lists, &list->entry);
	/* If this fails, the receiver's fetch does too. */
	if (table_add(&bus->fd_lists, &list->entry, table_key((uintptr_t)owner)) < 0)
		fd_list_free(bus, list);
}

static bool destination_accepts(struct bus *bus, const struct frame *frame)
{
	const struct port *port = destination_find(bus, frame);

	/* An answer that comes too late is refused for that. */
	if (frame->type == FRAME_REPLY && frame->serial != 0 &&
	    !(port && port->reply && port->reply->call))
		return site_is_here(bus, frame->to_site);
	if (port && port->reply)
		return port->reply->call && call_accepts_descriptors(port->reply->call);
	return port && port->binding && port->binding->accepts_descriptors;
}

void descriptors_on_frame(struct peer *peer, const struct frame *frame, const int *fds,
                          uint32_t count, int refusal)
{
	bool call = frame->type == FRAME_CALL;
	int result = refusal;

	if (!dispatch_check(peer, frame))
		result = -EINVAL;
	else if (!destination_accepts(peer->bus, frame))
		result = -EOPNOTSUPP;
	if (result == 0)
		result = fd_list_new(peer, descriptors_payer(peer, frame), fds, count);
	if (result < 0)
		descriptors_close(peer->bus, fds, count);
	else if (call)
		call_on_call(peer, frame);
	else
		result = reply_send_or_refuse(peer, frame);
	fd_list_drop(peer->bus, peer);

	if (call && result < 0) {
		call_refuse(peer, frame, result);
	} else if (!call) {
		struct frame answer = result_frame(
			frame, result < 0 ? counters_refuse(&peer->bus->counters, result) : 0, 0);

		answer.serial = frame->ticket;
		peer_send_frame(peer, &answer);
	}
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

void descriptors_on_fetch(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find(peer->bus, frame->to);
	int result = -ENOENT;

	if (frame->to == 0)
		result = call_send_fds(peer, frame);
	else if (port_held_by(port, peer))
		result = fd_list_send(peer, queue_find_pushed(port, frame->serial), frame);
	if (result < 0)
		peer_send_result(peer, frame, result, 0);
}
