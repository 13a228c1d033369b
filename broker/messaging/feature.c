/* Sending, receiving and calls: their frames, and what ends with a connection. */
#include "broker/messaging/feature.h"

#include "broker/messaging/answer_count.h"
#include "broker/messaging/binding.h"
#include "broker/messaging/call.h"
#include "broker/messaging/descriptors.h"
#include "broker/messaging/flow.h"
#include "broker/messaging/part.h"
#include "broker/messaging/port_name.h"
#include "broker/messaging/port_transfer.h"
#include "broker/messaging/reply.h"
#include "protocol/extensions.h"

static size_t messaging_on_sends(struct peer *peer, const struct frame *frames, size_t count)
{
	if (frames->flags & FRAME_VALUE && !port_is_topic(frames->to))
		peer_fail(peer, "a frame with unknown flags");
	else if (frames->flags & FRAME_UNMETERED)
		reply_on_send(peer, frames);
	else
		return flow_on_sends(peer, frames, count);
	return 1;
}

static void messaging_on_ping(struct peer *peer, const struct frame *frame)
{
	struct frame result = result_frame(frame, 0, (uint64_t)peer->dropped);

	if (peer->restoring)
		bindings_end_restore(peer);
	if (peer->extensions & EXTENSION_RING)
		result.result.taken = peer->taken + 1;
	peer_send_frame(peer, &result);
	peer->dropped = 0;
}

static void messaging_on_unique(struct peer *peer, const struct frame *frame)
{
	struct bus *bus = peer->bus;
	int result = 0;

	if (bus->unique.next == bus->unique.ceiling)
		result = bus->hooks->renew_unique ? bus->hooks->renew_unique(bus) : -ENOBUFS;
	peer_send_result(peer, frame, result,
	                 result == 0 ? unique_take(&bus->unique, bus->site) : 0);
}

static const struct handler from_client[] = {
	{ FRAME_SEND, FRAME_UNMETERED | FRAME_DESCRIPTORS | FRAME_SIZED | FRAME_VALUE,
	  .handle_batch = messaging_on_sends },
	{ FRAME_ASK, FRAME_PATIENT, flow_on_ask },
	{ FRAME_FORGET, 0, flow_on_forget },
	{ FRAME_PROBE, 0, binding_on_probe },
	{ FRAME_CALL,
	  FRAME_NEED_HOLDER | FRAME_WHILE_HELD | FRAME_ACCEPT_DESCRIPTORS | FRAME_DESCRIPTORS |
	          FRAME_SIZED,
	  call_on_call },
	{ FRAME_CANCEL, 0, call_on_cancel },
	{ FRAME_REPLY, FRAME_FAIL | FRAME_DESCRIPTORS | FRAME_SIZED, reply_on_send },
	{ FRAME_BIND, FRAME_ACCEPT_DESCRIPTORS, binding_on_bind },
	{ FRAME_UNBIND, FRAME_GIVE, binding_on_unbind },
	{ FRAME_PROGRESS, FRAME_RESUME, binding_on_progress },
	{ FRAME_PURGE, 0, binding_on_purge },
	{ FRAME_PING, 0, messaging_on_ping },
	{ FRAME_UNIQUE, 0, messaging_on_unique },
	{ FRAME_FETCH, 0, descriptors_on_fetch },
	{ FRAME_LIFELINE, 0, descriptors_on_lifeline },
	{ FRAME_NAME, 0, port_name_on_name },
	{ FRAME_PART, FRAME_ABORT | FRAME_METERED, .handle_batch = part_on_parts },
	{ 0 },
};

/* Each of two brokers is the other's client, so a site sends both requests and their answers. */
static const struct handler from_site[] = {
	{ FRAME_SEND, FRAME_SIZED, .handle_batch = flow_on_sends },
	{ FRAME_ASK, 0, flow_on_ask },
	{ FRAME_FORGET, 0, flow_on_forget },
	{ FRAME_CALL, FRAME_NEED_HOLDER | FRAME_WHILE_HELD | FRAME_SIZED, call_on_call },
	{ FRAME_CANCEL, 0, call_on_cancel },
	{ FRAME_ANSWER, FRAME_SIZED, call_on_remote_end },
	{ FRAME_FAILURE, 0, call_on_remote_end },
	{ FRAME_NAME, 0, port_name_on_name },
	{ FRAME_PART, FRAME_ABORT | FRAME_METERED, .handle_batch = part_on_parts },
	{ 0 },
};

static void messaging_process_port(struct port *port)
{
	port_transfer_process(port);
	binding_process_port(port);
}

static void messaging_disconnect(struct peer *peer)
{
	bodies_drop(peer);
	calls_free(peer);
	answer_count_finish(peer);
	flows_free(peer);
	bindings_free(peer);
	port_transfers_lose_heir(peer);
}

static void messaging_finish(struct bus *bus)
{
	table_for_each(port, &bus->ports, struct port) {
		port->reply_expected = false;
		port_transfer_free(port->transfer);
		reply_port_close(port);
	}
}

const struct feature messaging_feature = {
	.from_client = from_client,
	.from_site = from_site,
	.process_port = messaging_process_port,
	.disconnect = messaging_disconnect,
	.finish = messaging_finish,
};
