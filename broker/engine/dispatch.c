#include "broker/engine/dispatch.h"

#include "broker/engine/feature_table.h"
#include "broker/messaging/descriptors.h"
#include "protocol/extensions.h"

/* By frame type. They are the same for every bus. */
static const struct handler *client_handlers[UINT8_MAX + 1], *site_handlers[UINT8_MAX + 1];

static void handlers_enter(const struct handler **table, const struct handler *handler)
{
	for (; handler && handler->type; handler++) {
		invariant(!table[handler->type] || table[handler->type] == handler);
		table[handler->type] = handler;
	}
}

void dispatch_init(void)
{
	features_for_each(feature) {
		handlers_enter(client_handlers, feature->from_client);
		handlers_enter(site_handlers, feature->from_site);
	}
}

/* Returns the frame's handler. If the peer may not send such a frame, it is at fault: NULL. */
static const struct handler *dispatch_check(struct peer *peer, const struct frame *frame)
{
	const struct handler *handler = (peer->site ? site_handlers : client_handlers)[frame->type];

	if (!handler)
		peer_fail(peer, "a frame of unknown type");
	else if (frame_extensions(frame) & ~peer->extensions)
		peer_fail(peer, "a frame of an extension that was not agreed");
	else if (frame->flags & ~handler->flags)
		peer_fail(peer, "a frame with unknown flags");
	else if (frame->from_site != 0)
		peer_fail(peer, "a frame that claims to come from another site");
	return peer->fault ? NULL : handler;
}

static size_t dispatch_some(struct peer *peer, const struct handler *handler,
                            const struct frame *frames, size_t count)
{
	bool has_parts = frame_has_parts(frames);
	size_t done = 1;

	if (frames->flags & FRAME_DESCRIPTORS)
		peer_fail(peer, "a frame without the descriptors that it announces");
	else if (handler->handle_batch)
		done = handler->handle_batch(peer, frames, has_parts ? 1 : count);
	else
		handler->handle(peer, frames);
	if (has_parts)
		body_drop(peer, frames->run.message);
	peer->taken += (uint32_t)done;
	return done;
}

void dispatch_frames(struct peer *peer, const struct frame *frames, size_t count)
{
	const struct handler *handler;

	for (size_t done = 0; done < count && (handler = dispatch_check(peer, &frames[done]));)
		done += dispatch_some(peer, handler, &frames[done], count - done);
}

void dispatch_with_fds(struct peer *peer, const struct frame *frame, const int *fds, uint32_t count,
                       int refusal)
{
	dispatch_check(peer, frame);
	descriptors_on_frame(peer, frame, fds, count, refusal);
	if (frame_has_parts(frame))
		body_drop(peer, frame->run.message);
	peer->taken++;
}
