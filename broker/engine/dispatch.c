/* From a peer's frame to its handler. */
#include <errno.h>

#include "broker/inspect/listing.h"
#include "broker/inspect/watch.h"
#include "broker/messaging/binding.h"
#include "broker/messaging/call.h"
#include "broker/messaging/descriptors.h"
#include "broker/messaging/flow.h"
#include "broker/messaging/reply.h"
#include "broker/rendezvous/match.h"
#include "broker/sites/link.h"
#include "broker/sites/route.h"

static void peer_on_ping(struct peer *peer, const struct frame *frame)
{
	if (peer->restoring)
		bindings_end_restore(peer);
	peer_send_result(peer, frame, 0, 0);
}

static void peer_on_unique(struct peer *peer, const struct frame *frame)
{
	struct bus *bus = peer->bus;
	int result = 0;

	if (bus->unique.next == bus->unique.ceiling)
		result = bus->hooks->renew_unique ? bus->hooks->renew_unique(bus) : -ENOBUFS;
	peer_send_result(peer, frame, result,
	                 result == 0 ? unique_take(&bus->unique, bus->site) : 0);
}

struct handler {
	void (*handle)(struct peer *peer, const struct frame *frame);
	uint8_t flags; /* those that it may have */
	/* Instead of `handle`: takes the frame and any like it that follow, and says how many. */
	size_t (*handle_batch)(struct peer *peer, const struct frame *frames, size_t count);
};

static const struct handler client_handlers[UINT8_MAX + 1] = {
	[FRAME_SEND] = { NULL, FRAME_UNMETERED | FRAME_DESCRIPTORS, flow_on_sends },
	[FRAME_ASK] = { flow_on_ask, FRAME_PATIENT },
	[FRAME_FORGET] = { flow_on_forget, 0 },
	[FRAME_PROBE] = { binding_on_probe, 0 },
	[FRAME_CALL] = { call_on_call, FRAME_NEED_HOLDER | FRAME_WHILE_HELD |
	                                       FRAME_ACCEPT_DESCRIPTORS | FRAME_DESCRIPTORS },
	[FRAME_CANCEL] = { call_on_cancel, 0 },
	[FRAME_REPLY] = { reply_on_send, FRAME_FAIL | FRAME_DESCRIPTORS },
	[FRAME_BIND] = { binding_on_bind, FRAME_ACCEPT_DESCRIPTORS },
	[FRAME_UNBIND] = { binding_on_unbind, FRAME_GIVE },
	[FRAME_PROGRESS] = { binding_on_progress, 0 },
	[FRAME_PURGE] = { binding_on_purge, 0 },
	[FRAME_WATCH] = { watch_on_watch, FRAME_TRAFFIC },
	[FRAME_UNWATCH] = { watch_on_unwatch, FRAME_TRAFFIC },
	[FRAME_PING] = { peer_on_ping, 0 },
	[FRAME_LIST] = { listing_on_list, 0 },
	[FRAME_UNIQUE] = { peer_on_unique, 0 },
	[FRAME_FETCH] = { descriptors_on_fetch, 0 },
	[FRAME_LINK] = { link_on_link, 0 },
	[FRAME_MEET] = { match_on_meet, 0 },
	[FRAME_DATA] = { NULL, 0, rendezvous_op_on_data },
	[FRAME_END] = { rendezvous_op_on_end, 0 },
	[FRAME_PIECE] = { link_on_piece, FRAME_ANSWER_ME | FRAME_AGAIN },
};

/* Each of two brokers is the other's client, so a site sends what clients do and what they get. */
static const struct handler site_handlers[UINT8_MAX + 1] = {
	[FRAME_SEND] = { NULL, 0, flow_on_sends },
	[FRAME_ASK] = { flow_on_ask, 0 },
	[FRAME_FORGET] = { flow_on_forget, 0 },
	[FRAME_CREDIT] = { route_on_credit, 0 },
	[FRAME_CALL] = { call_on_call, FRAME_NEED_HOLDER | FRAME_WHILE_HELD },
	[FRAME_CANCEL] = { call_on_cancel, 0 },
	[FRAME_ANSWER] = { call_on_remote_end, 0 },
	[FRAME_FAILURE] = { call_on_remote_end, 0 },
	[FRAME_MEET] = { match_on_meet, 0 },
	[FRAME_STARTED] = { match_on_started, FRAME_TO_PROXY },
	[FRAME_REDIRECT] = { match_on_redirect, FRAME_TO_PROXY },
	[FRAME_DATA] = { NULL, FRAME_TO_PROXY, rendezvous_op_on_data },
	[FRAME_WINDOW] = { rendezvous_op_on_window, FRAME_TO_PROXY },
	[FRAME_END] = { rendezvous_op_on_end, FRAME_TO_PROXY },
};

static const struct handler *handler_for(const struct peer *peer, const struct frame *frame)
{
	return &(peer->site ? site_handlers : client_handlers)[frame->type];
}

bool dispatch_check(struct peer *peer, const struct frame *frame)
{
	const struct handler *handler = handler_for(peer, frame);

	if (!handler->handle && !handler->handle_batch)
		peer_fail(peer, "a frame of unknown type");
	else if (frame->flags & ~handler->flags)
		peer_fail(peer, "a frame with unknown flags");
	else if (frame->from_site != 0)
		peer_fail(peer, "a frame that claims to come from another site");
	return !peer->fault;
}

void dispatch_frames(struct peer *peer, const struct frame *frames, size_t count)
{
	for (size_t done = 0; done < count && dispatch_check(peer, &frames[done]);) {
		const struct handler *handler = handler_for(peer, &frames[done]);

		if (frames[done].flags & FRAME_DESCRIPTORS)
			peer_fail(peer, "a frame without the descriptors that it announces");
		else if (handler->handle_batch)
			done += handler->handle_batch(peer, &frames[done], count - done);
		else
			handler->handle(peer, &frames[done++]);
	}
}
