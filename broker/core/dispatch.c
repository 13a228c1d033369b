/* From a client's frame to its handler. */
#include "broker/core/call.h"
#include "broker/core/flow.h"
#include "broker/core/holding.h"
#include "broker/core/listing.h"
#include "broker/core/reply.h"
#include "broker/core/watch.h"

static void peer_on_ping(struct peer *peer, const struct frame *frame)
{
	if (peer->restoring)
		holdings_restored(peer);
	peer_send_result(peer, frame, 0, 0);
}

static const struct handler {
	void (*handle)(struct peer *peer, const struct frame *frame);
	uint8_t flags; /* those that it may have */
} handlers[] = {
	[FRAME_SEND] = { flow_on_send, FRAME_UNMETERED },
	[FRAME_ASK] = { flow_on_ask, 0 },
	[FRAME_FORGET] = { flow_on_forget, 0 },
	[FRAME_PROBE] = { holding_on_probe, 0 },
	[FRAME_CALL] = { call_on_call, FRAME_NEED_HOLDER | FRAME_WHILE_HELD },
	[FRAME_CANCEL] = { call_on_cancel, 0 },
	[FRAME_REPLY] = { reply_on_send, 0 },
	[FRAME_BIND] = { holding_on_bind, 0 },
	[FRAME_UNBIND] = { holding_on_unbind, 0 },
	[FRAME_PROGRESS] = { holding_on_progress, 0 },
	[FRAME_PURGE] = { holding_on_purge, 0 },
	[FRAME_WATCH] = { watch_on_watch, FRAME_TRAFFIC },
	[FRAME_UNWATCH] = { watch_on_unwatch, FRAME_TRAFFIC },
	[FRAME_PING] = { peer_on_ping, 0 },
	[FRAME_LIST] = { listing_on_list, 0 },
};

void peer_input(struct peer *peer, const struct frame *frames, size_t count)
{
	for (const struct frame *frame = frames; frame < frames + count && !peer->fault; frame++) {
		const struct handler *handler =
			frame->type < ARRAY_SIZE(handlers) ? &handlers[frame->type] : NULL;

		if (!handler || !handler->handle)
			peer_fail(peer, "a frame of unknown type");
		else if (frame->flags & ~handler->flags)
			peer_fail(peer, "a frame with unknown flags");
		else if (frame->from_site != 0)
			peer_fail(peer, "a frame that claims to come from another site");
		else
			handler->handle(peer, frame);
	}
}
