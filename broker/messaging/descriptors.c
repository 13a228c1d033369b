#include "broker/messaging/descriptors.h"

#include <errno.h>
#include <string.h>

#include "broker/messaging/binding.h"
#include "broker/messaging/call.h"
#include "broker/messaging/reply.h"

struct cargo {
	struct table_entry entry; /* by the address of its carrier */
	struct user *user;
	uint32_t count;
	int fds[DGRAM_FDS_MAX];
};

/* Until it is loaded, a cargo is its sender's, so loading is only a change of key. */
static struct cargo *cargo_find(struct bus *bus, const void *carrier)
{
	return table_find(&bus->cargoes, struct cargo, table_key((uintptr_t)carrier));
}

static void descriptors_close(struct bus *bus, const int *fds, uint32_t count)
{
	if (bus->hooks->close)
		bus->hooks->close(fds, count);
}

static void cargo_release(struct bus *bus, struct cargo *cargo)
{
	descriptors_close(bus, cargo->fds, cargo->count);
	quota_refund(cargo->user, QUOTA_DESCRIPTORS, cargo->count);
	user_release(cargo->user);
	free(cargo);
}

void cargo_free(struct bus *bus, const void *carrier)
{
	struct cargo *cargo = table_count(&bus->cargoes) > 0 ? cargo_find(bus, carrier) : NULL;

	if (!cargo)
		return;
	table_remove(&bus->cargoes, &cargo->entry);
	cargo_release(bus, cargo);
}

static const struct port *destination_find(struct bus *bus, const struct frame *frame)
{
	return site_is_here(bus, frame->to_site) ? port_find(bus, frame->to) : NULL;
}

struct user *cargo_payer(const struct peer *sender, const struct frame *frame)
{
	const struct port *port = destination_find(sender->bus, frame);

	return port && port->reply ? port->founder : sender->user;
}

static int cargo_new(struct peer *peer, struct user *user, const int *fds, uint32_t count)
{
	if (quota_left(user, QUOTA_DESCRIPTORS) < count)
		bus_settle_ports(peer->bus);
	if (quota_left(user, QUOTA_DESCRIPTORS) < count)
		return user->used[QUOTA_DESCRIPTORS] + count >
		                       peer->bus->policy->user_limits[QUOTA_DESCRIPTORS]
		               ? -EDQUOT
		               : -ENOBUFS;

	struct cargo *cargo = malloc(sizeof(*cargo));

	if (!cargo ||
	    table_add(&peer->bus->cargoes, &cargo->entry, table_key((uintptr_t)peer)) < 0) {
		free(cargo);
		return -ENOMEM;
	}
	cargo->user = user_reference(user);
	cargo->count = count;
	memcpy(cargo->fds, fds, count * sizeof(*fds));
	quota_charge(user, QUOTA_DESCRIPTORS, count);
	return 0;
}

void cargo_load(struct peer *sender, const void *carrier)
{
	struct bus *bus = sender->bus;
	struct cargo *cargo = cargo_find(bus, sender);

	table_remove(&bus->cargoes, &cargo->entry);
	/* If this fails, the receiver's fetch does too. */
	if (table_add(&bus->cargoes, &cargo->entry, table_key((uintptr_t)carrier)) < 0)
		cargo_release(bus, cargo);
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

void cargo_input(struct peer *peer, const struct frame *frame, const int *fds, uint32_t count,
                 int refusal)
{
	bool call = frame->type == FRAME_CALL;
	int result = refusal;

	if (!peer_check_frame(peer, frame))
		result = -EINVAL;
	else if (!destination_accepts(peer->bus, frame))
		result = -EOPNOTSUPP;
	if (result == 0)
		result = cargo_new(peer, cargo_payer(peer, frame), fds, count);
	if (result < 0)
		descriptors_close(peer->bus, fds, count);
	else if (call)
		call_on_call(peer, frame);
	else
		result = reply_send_or_refuse(peer, frame);
	cargo_free(peer->bus, peer);

	if (call && result < 0) {
		call_refuse(peer, frame, result);
	} else if (!call) {
		struct frame answer = result_frame(
			frame, result < 0 ? counters_refuse(&peer->bus->counters, result) : 0, 0);

		answer.serial = frame->ticket;
		peer_send_frame(peer, &answer);
	}
}

int cargo_hand_over(struct peer *peer, const void *carrier, const struct frame *fetch)
{
	const struct cargo *cargo = cargo_find(peer->bus, carrier);
	struct frame result = result_frame(fetch, 0, cargo ? cargo->count : 0);

	if (!cargo || !peer->bus->hooks->hand_over)
		return -ENOENT;
	result.flags = FRAME_DESCRIPTORS;
	return peer->bus->hooks->hand_over(peer, &result, cargo->fds, cargo->count);
}

void cargo_on_fetch(struct peer *peer, const struct frame *frame)
{
	struct port *port = port_find(peer->bus, frame->to);
	int result = -ENOENT;

	if (frame->to == 0)
		result = call_hand_over(peer, frame);
	else if (port_held_by(port, peer))
		result = cargo_hand_over(peer, queue_find_pushed(port, frame->serial), frame);
	if (result < 0)
		peer_send_result(peer, frame, result, 0);
}
