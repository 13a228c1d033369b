#include "broker/messaging/descriptors.h"

#include <errno.h>

#include "broker/core/fd_list.h"
#include "broker/messaging/call.h"
#include "broker/messaging/port_name.h"
#include "broker/messaging/reply.h"

static const struct port *destination_find(struct bus *bus, const struct frame *frame)
{
	return bus_is_site(bus, frame->to_site)
	               ? port_find(bus, port_name_resolve(bus, 0, frame->to))
	               : NULL;
}

struct account *descriptors_payer(const struct peer *sender, const struct frame *frame)
{
	const struct port *port = destination_find(sender->bus, frame);

	return port && port->reply ? port->payer : sender->account;
}

static bool destination_accepts(struct bus *bus, const struct frame *frame)
{
	const struct port *port = destination_find(bus, frame);

	/* A late answer passes here, so that it is refused for being late. */
	if (frame->type == FRAME_REPLY && frame->serial != 0 &&
	    !(port && port->reply && port->reply->call))
		return bus_is_site(bus, frame->to_site);
	if (port && port->reply)
		return port->reply->call && call_accepts_descriptors(port->reply->call);
	return port && port->accepts_descriptors;
}

static int descriptors_keep(struct peer *peer, struct account *payer, const int *fds,
                            uint32_t count)
{
	if (quota_left(payer, QUOTA_DESCRIPTORS) < count)
		queues_reap(peer->bus);
	return fd_list_new(peer, payer, fds, count);
}

void descriptors_on_frame(struct peer *peer, const struct frame *frame, const int *fds,
                          uint32_t count, int refusal)
{
	bool call = frame->type == FRAME_CALL;
	int result = refusal;

	if (peer->fault)
		result = -EINVAL;
	else if (!destination_accepts(peer->bus, frame))
		result = -EOPNOTSUPP;
	if (result == 0)
		result = descriptors_keep(peer, descriptors_payer(peer, frame), fds, count);
	if (result < 0)
		bus_close_fds(peer->bus, fds, count);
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

void descriptors_on_lifeline(struct peer *peer, const struct frame *frame)
{
	const struct bus_hooks *hooks = peer->bus->hooks;
	struct frame answer = result_frame(frame, 0, 1);
	int fd = hooks->open_lifeline ? hooks->open_lifeline(peer) : -ENOENT;

	answer.flags = FRAME_DESCRIPTORS;

	int result = fd < 0 ? fd : hooks->send_fds(peer, &answer, &fd, 1);

	bus_close_fds(peer->bus, &fd, fd >= 0);
	if (result < 0)
		peer_send_result(peer, frame, result, 0);
}
